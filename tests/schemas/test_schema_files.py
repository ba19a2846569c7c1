"""The committed .avsc files are the generator's, and stay compatible both ways with every release."""

import json
from io import BytesIO

import pytest
from avro.compatibility import ReaderWriterCompatibilityChecker
from avro.schema import parse
from click.testing import CliRunner
from fastavro import schemaless_reader

from schemas import generate
from schemas.catalog import AVRO_DIR, RELEASED_DIR, load_schema, schema_text, spell_out
from schemas.wire import Wire
from schemas.xsd import locate
from tests.schemas.events import every_record
from tests.support import SHARED, needs_shared, project_version


def committed():
    return {path.name: path.read_text(encoding="utf-8") for path in AVRO_DIR.glob("*.avsc")}


def stale(files):
    found = committed()
    return sorted(name for name in files | found if files.get(name) != found.get(name))


def breaks(released, current):
    """Why one schema cannot stand in for the other."""
    if released == current:
        return []
    old, new = parse(released), parse(current)
    found = [
        f"{direction}: {problem.name}"
        for direction, reader, writer in (("reading old records", new, old), ("old readers", old, new))
        for problem in ReaderWriterCompatibilityChecker().get_compatibility(reader, writer).incompatibilities
    ]
    # Avro's rules ignore logical types, yet a new scale would silently multiply every amount.
    before, after = (dict(logical_types(spell_out(json.loads(text), {}), "")) for text in (released, current))
    found += [f"{place} changes its meaning" for place in before if after.get(place, before[place]) != before[place]]
    # The journal holds bodies unframed, so there is no writer's schema to resolve them with.
    before, after = map(bodies, (released, current))
    return found + [f"the body {name} changes" for name in before if after.get(name) != before[name]]


def logical_types(schema, place):
    if isinstance(schema, list):
        for branch in schema:
            if branch != "null":
                yield from logical_types(branch, place)
    elif isinstance(schema, str) or "logicalType" in schema:
        yield place, None if isinstance(schema, str) else schema
    elif schema["type"] == "array":
        yield from logical_types(schema["items"], place)
    else:
        for field in schema["fields"]:
            yield from logical_types(field["type"], f"{schema['name']}.{field['name']}")


def bodies(text):
    first, *unions = spell_out(json.loads(text), {})["fields"]
    if first["name"] != "envelope":
        return {}
    return {branch["name"]: branch for union in unions for branch in union["type"] if branch != "null"}


def test_the_files_are_what_the_generator_writes():
    assert stale(generate.schema_files(locate())) == [], "run: python -m schemas.generate"


@needs_shared
def test_the_reference_xsds_give_the_same_files():
    assert stale(generate.schema_files(SHARED / "cnmc" / "xsd")) == []


def test_the_schemas_of_a_version_that_is_released_no_longer_change():
    for path in (RELEASED_DIR / project_version()).glob("*.avsc"):
        assert path.read_text(encoding="utf-8") == schema_text(path.stem), "raise the version in pyproject.toml"


def test_a_release_is_never_written_over(tmp_path, monkeypatch):
    monkeypatch.setattr(generate, "AVRO_DIR", tmp_path)
    monkeypatch.setattr(generate, "RELEASED_DIR", tmp_path / "released")
    assert CliRunner().invoke(generate.main, ["--release", "9"]).exit_code == 0
    assert (tmp_path / "released" / "9" / "alerts.avsc").read_text() == (tmp_path / "alerts.avsc").read_text()
    assert "never changes" in CliRunner().invoke(generate.main, ["--release", "9"]).stderr


@pytest.mark.parametrize("path", sorted(RELEASED_DIR.glob("*/*.avsc")), ids=lambda p: f"{p.parent.name}/{p.name}")
def test_a_released_schema_stays_compatible_both_ways(path):
    assert breaks(path.read_text(encoding="utf-8"), schema_text(path.stem)) == []


@pytest.mark.parametrize("path", sorted(RELEASED_DIR.glob("*/*.avsc")), ids=lambda p: f"{p.parent.name}/{p.name}")
def test_a_reader_with_only_a_released_schema_reads_what_it_knows(path):
    old, new = load_schema(path.read_text(encoding="utf-8")), load_schema(schema_text(path.stem))
    for topic, record in every_record():
        if topic == path.stem:
            data = Wire().encode(topic, record)[10:]
            assert schemaless_reader(BytesIO(data), old) == schemaless_reader(BytesIO(data), new, old)
    if bodies(schema_text(path.stem)):
        assert old["fields"][0] == new["fields"][0], "the envelope comes before the body"


ID = '{"name": "id", "type": "string"},'
STEP = '{"name": "CodigoDePaso", "type": "string"},'
OPTIONAL = '{"name": "added", "type": ["null", "string"], "default": null},'


@pytest.mark.parametrize(
    ("topic", "old", "new", "problem"),
    [
        ("billing", ID, ID + OPTIONAL, None),
        ("invoices", ID, ID + OPTIONAL, None),
        ("billing", ID, ID + '{"name": "added", "type": "string"},', "reading old records: reader_field_missing"),
        ("billing", ID, "", "old readers: reader_field_missing"),
        ("billing", ID, ID.replace('"string"', '["null", "string"]'), "old readers: type_mismatch"),
        ("billing", '"scale": 3', '"scale": 2', "cupstream.BilledReading.value changes its meaning"),
        ("billing", "timestamp-micros", "timestamp-millis", "cupstream.BillingEvent.at changes its meaning"),
        ("journal", "cupstream.Tick", "cupstream.Tock", "old readers: missing_union_branch"),
        ("in.w1", STEP, STEP + OPTIONAL, "the body cupstream.v3_0."),
    ],
)
def test_the_check_fails_what_breaks_and_passes_what_does_not(topic, old, new, problem):
    text = schema_text(topic)
    assert old in text
    found = breaks(text, text.replace(old, new, 1))
    assert any(line.startswith(problem) for line in found) if problem else found == [], found
