"""import, export, disqualify and reinstate, beside a running service."""

import csv
import json
from datetime import date, timedelta

from schemas.office import parse_office_event
from streams.runtime import drain
from tests.connectors.inputs import NEW, OLD, cups, supply_point, zipped
from tests.register.samples import home, sips, write
from tests.support import wait_until

SHARING = {"cau": f"{cups(2)}0FA000", "type": "12", "subsection": "21", "collective": True}


def json_lines(*rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


def with_contract(number, **fields):
    row = supply_point(number)
    return row | {"contract": row["contract"] | fields}


def misfit(row):
    """Valid JSON that the rules refuse: a retailer cannot switch a point to itself."""
    case = {"process": "C1", "request_code": "202600000001", "retailer": OLD, "planned_on": "2999-01-01"}
    return row | {"cases": [case | {"received_at": "2026-03-02T10:00:00+01:00"}]}


def counts(output):
    return {line[:28].strip(): int(line[28:].replace(",", "")) for line in output.splitlines() if len(line) == 40}


def exported(site, *options):
    result = site.cli("export", *options)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_a_register_goes_in_and_out_and_a_retailer_is_disqualified(either_site, new_site):
    site = either_site
    service = site.start()
    rows = [supply_point(1, suspension={}), with_contract(2, no_cut="83", self_consumption=SHARING)]
    rows += [misfit(supply_point(3)), supply_point(4, voltage="none"), supply_point(5, contract=None)]
    rows.append(misfit(rows[1]))  # A member of a collective is refused only once its turn has come.
    homes = [home(number, codigoComercializadorVigente=NEW) for number in range(100, 400)]
    archive = {"LEEME.txt": "Hola", "consumos.csv": "cups,codigoTarifaATREnVigor\n", "ps.csv": sips(*homes)}
    files = write(site.folder, json_lines(*rows), "old.jsonl"), write(site.folder, zipped(archive), "sips.zip")

    result = site.cli("import", *map(str, files), "--wait")

    assert result.exit_code == 1
    assert "old.jsonl, line 4: Expected `str` matching" in result.stderr
    for line in (3, 6):
        assert f"old.jsonl, line {line}: refused: C1 202600000001 cannot come from {OLD}" in result.stderr
    assert "sips.zip/consumos.csv: skipped" in result.stderr
    assert result.stdout.endswith("303 rows applied, 1 bad, 2 refused by the engine.\n")
    assert counts(result.stdout) == {
        "points": 303,
        "contracts": 302,
        f"retailer {OLD}": 2,
        f"retailer {NEW}": 300,
        "points without a contract": 1,
        "essential supplies": 0,
        "other protected supplies": 1,
        "self-consumers": 1,
        "suspensions": 1,
        "cases in flight": 0,
    }
    assert len(site.read("submissions-bulk")) == 305
    assert site.read("replies") == site.read("billing") == []

    update = write(site.folder, sips(home(100, viaPS="Nueva"), home(101, nombreTitular="=1+1\u2028x")))
    assert site.cli("import", str(update), "--wait").exit_code == 0
    register = exported(site)
    points = {each.cups: each.point for each in map(parse_office_event, register.splitlines())}
    assert len(points) == len(register.splitlines()) == 303
    assert points[cups(2)] == parse_office_event(rows[1]).point
    assert (points[cups(100)].address.street, points[cups(100)].contract.retailer) == ("Nueva", OLD)

    copy = new_site()
    copy.start()
    assert copy.cli("import", str(write(copy.folder, register)), "--wait").exit_code == 0
    assert exported(copy) == register

    table = site.folder / "out.csv"
    exported(site, str(table), "--retailer", OLD)
    names = [row["nombreTitular"] for row in csv.DictReader(table.open(encoding="utf-8-sig"))]
    assert names == ["Cañaveral Ibáñez, S.L."] * 2 + ["Begoña", "'=1+1 x"]
    assert table.stat().st_mode & 0o077 == 0
    assert copy.cli("import", str(table), "--wait").exit_code == 0
    again = {each.cups: each.point.contract for each in map(parse_office_event, exported(copy).splitlines())}
    assert all(again[cups(number)] == points[cups(number)].contract for number in (100, 101))

    day = str(date.today() + timedelta(days=20))
    declined = site.cli("disqualify", OLD, "--transfer-on", day, input="n\n")
    assert (declined.exit_code, declined.stdout.splitlines()[0]) == (1, f"Retailer {OLD} holds 4 points.")
    assert len(site.read("submissions")) == 2
    assert site.cli("disqualify", OLD, "--transfer-on", day, input="y\n").exit_code == 0
    wait_until(lambda: len(site.read("replies")) == 4, "a T1 for each point")
    assert site.cli("reinstate", OLD).exit_code == 0
    wait_until(lambda: len(site.read("replies")) == 8, "the T1s to be called off")
    replies = site.read("replies")
    assert sorted((each.process, each.step) for each in replies) == [("T1", "01")] * 4 + [("T1", "10")] * 4
    assert all(day.encode() in each.xml for each in replies if each.step == "01")
    assert service.poll() is None


def test_a_dry_run_finds_what_the_rules_would_refuse_and_changes_nothing(site):
    overdue = supply_point(3, suspension={"request_code": "202000000001", "cut_on": "2020-01-07"})
    mistyped = supply_point(4, cups=cups(4)[:18] + "AA")
    path = write(site.folder, json_lines(supply_point(1), misfit(supply_point(2)), overdue, mistyped, supply_point(1)))
    result = site.cli("import", str(path), "--dry-run")
    assert result.exit_code == 1
    expected = ("line 2: C1 202600000001 cannot come", "already due", "control letters", "an earlier row has")
    for line, words in zip(result.stderr.splitlines(), expected, strict=True):
        assert words in line
    assert result.stdout.endswith("4 rows would be imported, 1 bad.\n")
    assert list(drain(site.runtime.reader(["submissions", "submissions-bulk", "journal"]))) == []


def unfinished_business():
    """A collective of two whose first member has asked for a change, a D1, and a claim about no point."""
    sent_on = date.today() - timedelta(days=2)
    asked = {"request_code": "202600000001", "retailer": OLD, "received_at": f"{sent_on}T10:00:00+01:00"}
    m1 = {"process": "M1", "planned_on": str(sent_on), "changes": {"modification": "S", "administrative": "R"}}
    members = [{"cups": cups(1), "asked": True}, {"cups": cups(2), "request_code": "202600000002"}]
    change = {"cau": SHARING["cau"], "motive": "06", "sent_on": str(sent_on), "started_by": cups(1)}
    return [
        with_contract(1, self_consumption=SHARING) | {"cases": [asked | m1]},
        with_contract(2, self_consumption=SHARING),
        supply_point(3, notices=[{"request_code": "202600000003", "motive": "08", "sent_on": str(sent_on)}]),
        {"type": "open_claim", "claim": asked | {"number": "9", "type": "01", "subtype": "001"}},
        {"type": "open_collective_change", "members": members} | change,
    ]


def test_cases_that_are_not_one_points_are_taken_over_and_counted(either_site):
    site, rows = either_site, unfinished_business()
    site.start()
    filler = (supply_point(number) for number in range(100, 400))  # Enough for the bulk lane.
    result = site.cli("import", str(write(site.folder, json_lines(*filler, *rows))), "--wait")
    assert (result.exit_code, result.stderr) == (0, "")
    expected = {"cases in flight": 3, "D1": 2, "M1": 1, "collectives' changes": 1, "claims": 1, "about no point": 1}
    assert expected.items() <= counts(result.stdout).items()
    assert sorted((each.request_code[-1], each.process, each.status) for each in site.read("cases")) == [
        ("1", "M1", "waiting"),
        ("1", "R1", "accepted"),
        ("2", "D1", "waiting"),
        ("3", "D1", "waiting"),
    ]
    assert site.read("replies") == site.read("alerts") == []

    other = rows[-1] | {"sent_on": "2026-01-07"}
    result = site.cli("import", str(write(site.folder, json_lines(other))), "--wait")
    assert "line 1: refused: the collective" in result.stderr
    assert result.stdout.endswith("0 rows applied, 0 bad, 1 refused by the engine.\n")


def test_a_dry_run_checks_a_collectives_change_against_its_members_rows(site):
    def dry_run(*rows):
        return site.cli("import", str(write(site.folder, json_lines(*rows))), "--dry-run")

    first, second, *_, change = unfinished_business()
    assert dry_run(first, second, change).stderr == ""
    assert f"line 2: {cups(2)} has no contract in the collective" in dry_run(first, change, second).stderr
    assert "line 1: warning: its M1 waits for a collective" in dry_run(first, second).stderr
    assert "already due" in dry_run(first, second, change | {"sent_on": "2020-01-07"}).stderr


def test_a_file_that_cannot_be_read_does_not_stop_the_next(site):
    files = write(site.folder, zipped({"notes.txt": "Hola"}), "a.zip"), write(site.folder, sips(home()))
    result = site.cli("import", *map(str, files))
    assert result.exit_code == 1
    assert "a.zip: it holds no supply point" in result.stderr
    assert len(site.read("submissions")) == 1


def test_a_disqualification_can_be_scripted_and_needs_a_real_code(site):
    assert "four digits" in site.cli("disqualify", "701", "--transfer-on", "2026-04-01", "--yes").stderr
    assert site.cli("disqualify", NEW, "--transfer-on", "2026-04-01", "--yes").exit_code == 0
    (submission,) = site.read("submissions")
    assert json.loads(submission.content) == {
        "type": "retailer_disqualified",
        "retailer": NEW,
        "transfer_on": "2026-04-01",
    }
