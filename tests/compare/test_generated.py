"""A generated month, replayed, with its back-office events withheld."""

import json
import re
from collections import Counter

import pytest
from msgspec.structs import replace

from connectors.replay import MessageEntry, replay
from connectors.traffic.generator import Traffic
from connectors.traffic.plan import Plan
from schemas import steps
from tests.compare.archives import as_rejection, lines, moved, name_of, run, text_of, with_text

pytestmark = pytest.mark.long
RARE = dict.fromkeys(("B2", "T1", "E1", "E2", "D1", "M2"), 0.4) | {"collective": 0.3, "F1": 2, "Q1": 0.3, "P0": 3}


class Month:
    def __init__(self, folder, **settings):
        traffic = Traffic(Plan(points=500, days=35, pace=20, mix=RARE, collective_every=50, seed=3))
        self.config = replace(traffic.config(), **settings)
        events = list(traffic.events())
        replay([*traffic.register(), *events], self.config, traffic.plan.last_day, folder)
        self.register = [json.loads(row.json) for row in traffic.register()]
        self.received = [each.content for each in events if isinstance(each, MessageEntry)]
        self.events = Counter(json.loads(each.json)["type"] for each in events if not isinstance(each, MessageEntry))
        replies = [row["file"] for row in lines(folder / "replies.jsonl")]
        self.sent = [(folder / name).read_text(encoding="utf-8") for name in replies]


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    return Month(tmp_path_factory.mktemp("month"))


def test_the_engine_agrees_with_itself(month, tmp_path):
    # In the other format version, too.
    result = run(tmp_path, month.received + month.sent, month.register, replace(month.config, format="3.0"))
    assert (result.found, result.unread, result.tally.dead_letters) == ([], [], {})
    assert result.tally.points > 400
    assert set(result.tally.by_process) == set(steps.PROCESSES)
    seen = ("work_done", "work_failed", "work_incident", "claim_update", "claim_closed", "contract_closed")
    assert {kind: result.inferred.count(kind) for kind in seen} == {kind: month.events[kind] for kind in seen}


def is_rejection(xml):
    return "<Rechazo>" in xml


# What to spoil, how, and the field that must show it.
PLANTS = [
    ("C1 02", is_rejection, lambda xml: with_text(xml, "CodigoMotivo", "99"), "reason"),
    ("C1 02", None, lambda xml: as_rejection(xml, "03"), "outcome"),
    ("C1 02", None, lambda xml: moved(xml, "FechaActivacionPrevista", days=1), "planned_on"),
    ("C1 02", None, lambda xml: moved(xml, "FechaAceptacion", days=-1), "dated"),
    ("C1 05", None, lambda xml: moved(xml, "Fecha", days=-1), "effective_on"),
    ("C1 05", None, lambda xml: with_text(xml, "Potencia", "1234"), "powers_w"),
    ("C1 06", None, lambda xml: with_text(xml, "CodigoREEEmpresaDestino", "0555"), "recipient"),
    ("C1 11", None, lambda xml: None, "message"),
    ("C2 05", None, lambda xml: None, "message"),
    ("C2 06", None, lambda xml: moved(xml, "FechaActivacion", days=-2), "effective_on"),
    ("M1 05", None, lambda xml: with_text(xml, "TarifaATR", "020"), "tariff"),
    ("A3 05", None, lambda xml: moved(xml, "Fecha", days=2), "effective_on"),
    ("B1 02", None, lambda xml: with_text(xml, "TipoActivacionPrevista", "L0"), "activation_type"),
    ("T1 01", None, lambda xml: moved(xml, "FechaPrevistaAccion", days=1), "planned_on"),
    ("M2 05", None, lambda xml: moved(xml, "Fecha", days=1), "effective_on"),
    ("W1 02", None, lambda xml: None, "message"),
    ("P0 02", None, lambda xml: with_text(xml, "TipoContratoATR", "08"), "contract_type"),
]


def test_every_planted_difference_is_found_once(month, tmp_path):
    sent, planted = list(month.sent), {}
    for name, suits, spoil, field in PLANTS * 2:
        place = next(
            place
            for place, xml in enumerate(sent)
            if xml and name_of(xml) == name and text_of(xml, "CUPS")[:20] not in planted
            if (suits(xml) if suits else not is_rejection(xml) and not re.search("<EnVigor>N", xml))
        )
        planted[text_of(sent[place], "CUPS")[:20]] = name, field, text_of(sent[place], "CodigoDeSolicitud")
        sent[place] = spoil(sent[place])
    result = run(tmp_path, month.received + list(filter(None, sent)), month.register, month.config)
    found = [(r["cups"], (f"{r['process']} {r['step']}", r["field"], r["request_code"])) for r in result.rows]
    assert sorted(found) == sorted(planted.items())
    assert all(row["follows"] is None and row["source"] for row in result.rows)
