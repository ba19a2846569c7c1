"""Properties of our own readers: any input is read right, or refused with the reader's own error."""

import json
import zipfile
from datetime import UTC, datetime, timedelta, timezone

import click
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.cli.submit import _events
from connectors.intake.admission import Admitted
from connectors.replay.timeline import ReplayError, read_timeline
from connectors.text.lines import read_lines
from schemas.office import OfficeError, office_json, parse_office_event
from streams.config import Config, ConfigError, load_config
from tests.connectors.inputs import cups, switch, zipped
from tests.connectors.test_admission import arrival, opened
from tests.safety.test_limits import default_admission
from tests.safety.traffic import point

quick = settings(max_examples=200, deadline=None, derandomize=True)
# Editors mark UTF-16. With no mark, it is recognised only in text with enough words.
OF_EDITORS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
ENCODINGS = OF_EDITORS | st.sampled_from(["utf-16-le", "utf-16-be"])
LINE_ENDS = st.sampled_from(["\n", "\r\n", "\r", "\r\n\r\n"])
SPANISH = st.lists(st.sampled_from(["Muñoz", "José", "5 €", "L’Àncora", "1º", "a", '"', "\\"]), min_size=1).map(
    " ".join
)
ODD = st.sampled_from(
    ["", "0", "1e999999", "NaN", "9999-12-31", "0001-01-01", "\0", "~nobody/", "\ud800", "../..", "é"]
)
SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=30) | ODD
VALUES = st.recursive(
    SCALARS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3)
)
DAMAGE = st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 4), st.binary(max_size=4)), min_size=1, max_size=4)
EVENTS = [
    point(1, collective=1),
    {"type": "work_done", "cups": cups(), "action": "modify", "on": "2026-03-02", "readings": {"AE": {"91": 1.5}}},
    {"type": "claim_closed", "retailer": "0701", "request_code": "000000000001", "result": "01", "compensation": 12.1},
    {"type": "retailer_disqualified", "retailer": "0701", "transfer_on": "2026-03-02", "id": "a"},
]
CONFIGURATION = 'distributor = ["0999"]\nreference_retailer = "0900"\n'
SETTINGS = [
    *Config.__struct_fields__,
    *("areas.35.zone", "areas.35.region", "deadlines.limits.field_work", "deadlines.profile", "retention.log_days"),
    *("intake.tick_seconds", "intake.quiet_seconds", "limits.inbox_per_second", "kafka.sasl.password.file"),
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("readers") / "file"


@pytest.fixture(scope="module")
def admission():
    return default_admission()


def damaged(content, changes):
    for place, removed, added in changes:
        place %= len(content) + 1
        content = content[:place] + added + content[place + removed :]
    return content


def with_one_value_changed(data, event):
    if not isinstance(event, dict | list) or not event or data.draw(st.integers(0, 9)) == 9:
        return data.draw(VALUES)
    place = data.draw(st.sampled_from(list(event) if isinstance(event, dict) else range(len(event))))
    changed = event.copy()
    changed[place] = with_one_value_changed(data, event[place])
    return changed


@quick
@given(st.lists(SPANISH, min_size=1, max_size=5), OF_EDITORS, LINE_ENDS)
def test_lines_survive_any_way_of_saving_them(path, lines, encoding, end):
    path.write_bytes(end.join(lines).encode(encoding))
    assert [text for _, text in read_lines(path)] == lines


@quick
@given(st.lists(SPANISH, min_size=1, max_size=4), OF_EDITORS, st.sampled_from([None, 2]), st.booleans())
def test_submitted_events_are_split_the_same_however_they_are_laid_out(texts, encoding, indent, as_list):
    events = [{"text": text} for text in texts]
    parts = [json.dumps(each, indent=indent, ensure_ascii=False) for each in ([events] if as_list else events)]
    assert [json.loads(text) for _, text in _events("f", "\r\n".join(parts).encode(encoding))] == events


@quick
@given(DAMAGE, ENCODINGS)
def test_damaged_submissions_are_read_or_refused(changes, encoding):
    try:
        events = [
            parse_office_event(text) for _, text in _events("f", damaged(json.dumps(EVENTS).encode(encoding), changes))
        ]
    except (click.ClickException, OfficeError) as error:
        assert str(error)
    else:
        assert [parse_office_event(office_json(event)) for event in events] == events


@settings(quick, max_examples=600)
@given(st.data(), st.sampled_from(EVENTS))
def test_an_event_with_any_value_enters_as_it_will_be_read_back_or_is_invalid(admission, data, event):
    content = json.dumps(with_one_value_changed(data, event)).encode()
    outcome = admission.office(arrival(None), content)
    if isinstance(outcome, Admitted):
        assert parse_office_event(outcome.payload.json) == parse_office_event(content)
    else:
        assert (outcome.reason, outcome.content) == ("invalid", content)
        assert admission._config.wire().encode("dead-letters", outcome)


@quick
@given(st.lists(st.tuples(st.integers(0, 10**9), st.integers(-720, 720)), max_size=5), OF_EDITORS, LINE_ENDS)
def test_a_timeline_is_read_by_instant_whatever_its_offsets(path, times, encoding, end):
    start = datetime(2026, 1, 1, tzinfo=UTC)
    moments = [(start + timedelta(seconds=s)).astimezone(timezone(timedelta(minutes=m))) for s, m in times]
    path.write_bytes(end.join(json.dumps({"at": at.isoformat()}) for at in moments).encode(encoding))
    if moments == sorted(moments):
        assert [entry.at for entry in read_timeline(path)] == moments
    else:
        with pytest.raises(ReplayError, match="sort the lines"):
            list(read_timeline(path))


@quick
@given(st.data(), DAMAGE | st.just([]), ENCODINGS)
def test_a_damaged_timeline_is_read_or_refused_by_name(path, data, changes, encoding):
    line = {"at": "2026-03-02T10:00:00+01:00", "type": "message", "sender": "0701", "file": path.name}
    path.write_bytes(
        damaged(json.dumps(line if changes else with_one_value_changed(data, line)).encode(encoding), changes)
    )
    try:
        assert all(entry.at.tzinfo for entry in read_timeline(path))
    except ReplayError as error:
        assert str(path.parent) in str(error)


@settings(quick, max_examples=600)
@given(st.sampled_from(SETTINGS), SCALARS | st.lists(SCALARS, max_size=2), DAMAGE | st.just([]))
def test_a_configuration_with_any_value_loads_or_is_refused_by_name(path, key, value, changes):
    written = json.dumps(value).replace("Infinity", "inf").replace("NaN", "nan")
    path.write_bytes(damaged(f"{CONFIGURATION}{key} = {written}\n".encode(), changes))
    try:
        config = load_config(path)
    except ConfigError as error:
        assert str(path) in str(error)
    else:
        assert datetime.now(UTC) + timedelta(seconds=config.clock_offset_seconds + config.intake.quiet_seconds)
        assert "\0" not in f"{config.data_dir}{config.inbox}{config.outbox}"


@quick
@given(
    st.dictionaries(
        st.text(st.characters(codec="utf-8", exclude_characters="\0"), min_size=1),
        st.none() | st.binary(min_size=1),
        min_size=1,
    ),
    st.sampled_from([zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED]),
    st.integers(0, 3),
)
def test_every_member_of_a_zip_has_one_outcome_in_order_whatever_its_name(admission, members, compression, skip):
    contents = {f"{name}.": content or switch() for name, content in members.items()}
    outcomes = opened(admission, zipped(contents, compression), skip=skip)
    kept = [each.payload.envelope.original if isinstance(each, Admitted) else each.content for each in outcomes]
    assert kept == list(contents.values())[skip:]


@pytest.mark.parametrize("line", ["clock_offset_seconds = nan", "intake.quiet_seconds = inf", 'inbox = "a\\u0000"'])
def test_a_value_that_would_fail_later_is_refused_now(path, line):
    path.write_text(CONFIGURATION + line)
    with pytest.raises(ConfigError, match=line.split()[0]):
        load_config(path)


@given(ENCODINGS, LINE_ENDS)
def test_a_configuration_survives_any_way_of_saving_it(path, encoding, end):
    path.write_bytes(f'{CONFIGURATION}inbox = "buzón" # ¿Aquí?\n'.replace("\n", end).encode(encoding))
    assert load_config(path).inbox.name == "buzón"


def test_a_whole_number_may_have_a_point_and_a_date_in_another_form_is_explained():
    assert parse_office_event(json.dumps(point(1, max_power_w=9200.0))).point.max_power_w == 9200
    with pytest.raises(OfficeError, match="a date such as 2026-03-02 - at `transfer_on`"):
        parse_office_event(EVENTS[-1] | {"transfer_on": "02/03/2026"})
