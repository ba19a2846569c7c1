import json
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from itertools import islice

import pytest
from click.testing import CliRunner

from connectors.cli.main import main
from connectors.replay import MessageEntry, replay
from connectors.traffic.generator import Traffic
from connectors.traffic.plan import PRESETS, Plan
from schemas import steps
from schemas.documents import Formats
from schemas.office import parse_office_event

RARE = {"F1": 3, "Q1": 1, "collective": 0.5, "E1": 1, "E2": 1, "M2": 0.5, "B2": 0.3, "T1": 0.5, "A3": 1, "P0": 2}
BUSY = Plan(points=400, days=28, pace=30, mix=RARE, collective_every=100, duplicates=0.03, old_format=0.3)


def lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def messages(plan):
    return [entry for entry in Traffic(plan).events() if isinstance(entry, MessageEntry)]


def generate(*arguments):
    return CliRunner().invoke(main, ["generate", *map(str, arguments)])


def test_the_engine_takes_it_all_and_accepts_most(tmp_path):
    traffic = Traffic(BUSY)
    replay(traffic.timeline(), traffic.config(), BUSY.last_day, tmp_path)

    assert lines(tmp_path / "dead-letters.jsonl") == []
    replies = lines(tmp_path / "replies.jsonl")
    delivered = {path.name.split("_")[1] for path in tmp_path.glob("outbox/*/*.xml")}
    assert delivered == set(steps.PROCESSES)
    answers = Counter(bool(reply["rejection"]) for reply in replies if reply["step"] == "02")
    assert 0.02 < answers[True] / answers.total() < 0.12
    sent = {(reply["process"], reply["step"]) for reply in replies}
    assert {("C1", "09"), ("B1", "04"), ("A3", "05"), ("M1", "03"), ("T1", "05"), ("E2", "05"), ("R1", "05")} <= sent
    assert not [alert for alert in lines(tmp_path / "alerts.jsonl") if alert["level"] == "anomaly"]


# A rival that comes second, the end of a B1 whose point is transferred, and what crews and retailers refuse.
DESERVED = {"C1 02 38", "B1 07 C1", "E2 02 99", "C2 04 99", "M1 04 99", "A3 04 99"}
CHANGES = {"F1": 0, "Q1": 0, "P0": 0, "M1": 6, "C2": 4, "A3": 2, "B1": 4, "collective": 0.5}


@pytest.mark.parametrize(
    "plan",
    [
        *(replace(BUSY, seed=seed, mix=RARE | CHANGES) for seed in (1, 2, 5)),
        Plan(points=8, days=330, pace=0, mix={"F1": 0, "Q1": 0, "collective": 0.1}),
    ],
    ids=["seed 1", "seed 2", "seed 5", "a collective's year"],
)
def test_traffic_with_no_mistakes_is_valid(plan, tmp_path):
    traffic = Traffic(replace(plan, mistakes=0))
    replay(traffic.timeline(), traffic.config(), plan.last_day, tmp_path)

    replies = lines(tmp_path / "replies.jsonl")
    assert any((reply["process"], reply["step"]) == ("M1", "05") for reply in replies)
    assert {"{process} {step} {rejection}".format(**reply) for reply in replies if reply["rejection"]} <= DESERVED
    assert lines(tmp_path / "dead-letters.jsonl") == []
    assert not [alert for alert in lines(tmp_path / "alerts.jsonl") if alert["level"] == "anomaly"]


def test_a_seed_decides_everything_and_time_never_goes_back():
    plan = replace(BUSY, days=4)
    first = list(Traffic(plan).timeline())
    assert first == list(Traffic(plan).timeline())
    assert first != list(Traffic(replace(plan, seed=2)).timeline())
    assert [entry.at for entry in first] == sorted(entry.at for entry in first)


def test_messages_come_in_both_versions_and_some_twice():
    sent = messages(replace(BUSY, days=8))
    formats = Formats()
    assert {formats.read(entry.content).version for entry in sent} == {"3.0", "3.1"}
    assert {b"ISO-8859-1" in entry.content for entry in sent} == {True, False}
    assert max(Counter(entry.content for entry in sent).values()) == 2


def test_an_invoice_is_about_7_kb_and_adds_up():
    sent = messages(Plan(pace=0, mix={"F1": 60, "Q1": 0}, duplicates=0))
    assert len(sent) == 60
    assert 6_500 < sorted(len(entry.content) for entry in sent)[30] < 7_500
    invoice = Formats().read(sent[0].content).body["Facturas"]["FacturaATR"]
    parts = (
        invoice["Potencia"]["ImporteTotalTerminoPotencia"],
        invoice["EnergiaActiva"]["ImporteTotalEnergiaActiva"],
        invoice["Cargos"]["TotalImporteCargos"],
        invoice["Alquileres"]["ImporteFacturacionAlquileres"],
        invoice["IVA"][0]["Importe"],
    )
    total = invoice["DatosGeneralesFacturaATR"]["DatosGeneralesFactura"]["ImporteTotalFactura"]
    assert sum(parts) == total > Decimal(5)


def test_the_large_day_streams():
    plan = PRESETS["large-day"]
    assert (plan.daily("F1"), plan.daily("C1") + plan.daily("C2")) == (400_000, 8_000)
    assert len(list(islice(Traffic(plan).events(), 50))) == 50
    assert len(list(islice(Traffic(plan).register(), 50))) == 50


def test_the_command_writes_a_timeline_that_replays(tmp_path):
    out = tmp_path / "traffic"
    result = generate(out, "--points", 60, "--days", 2, "--pace", 0, "--mix", "c1=5", "--mix", "F1=4")
    assert result.exit_code == 0, result.output
    arguments = [out / "timeline.jsonl", "--config", out / "cupstream.toml", "--until", "2026-03-03"]
    played = CliRunner().invoke(main, ["replay", *map(str, arguments), "--out", str(tmp_path / "results")])
    assert "Dead letters: 0" in played.output
    assert len(list(tmp_path.glob("results/outbox/*/*_F1_01_*"))) == 8
    assert len(list(tmp_path.glob("results/outbox/*/*_C1_02_*"))) >= 10


def test_the_command_writes_inboxes(tmp_path):
    result = generate(tmp_path, "--layout", "inbox", "--points", 60, "--mix", "B2=2", "--mix", "P0=9", "--mix", "F1=3")
    assert result.exit_code == 0, result.output
    assert len([parse_office_event(row) for row in lines(tmp_path / "register.jsonl")]) == 60
    assert [parse_office_event(row) for row in lines(tmp_path / "office.jsonl")]
    files = list(tmp_path.glob("inbox/*/*.xml"))
    assert len(files) >= 12
    for file in files:
        assert f"<CodigoREEEmpresaEmisora>{file.parent.name}<".encode() in file.read_bytes()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--mix", "Z9=1"], "the mix has no kind Z9"),
        (["--mix", "C1"], "such as C1=200"),
        (["--mix", "C1=-1"], "C1 must be zero or more"),
        (["--pace", "inf"], "pace must be zero or more"),
        (["--points", "0"], "points must be from 1"),
        (["--duplicates", "5"], "a share from 0 to 1"),
    ],
)
def test_a_bad_option_is_named(tmp_path, arguments, cause):
    result = generate(tmp_path / "out", *arguments)
    assert result.exit_code != 0
    assert cause in result.output
    assert not (tmp_path / "out").exists()


def test_a_folder_in_use_is_left_alone(tmp_path):
    (tmp_path / "cupstream.toml").write_text("mine")
    assert "is not empty" in generate(tmp_path).output
    assert (tmp_path / "cupstream.toml").read_text() == "mine"
