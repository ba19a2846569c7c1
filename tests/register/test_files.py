"""Register files as they really come."""

import csv
import gzip
import json
import tracemalloc
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.register.files import LONGEST_LINE, FileError
from tests.connectors.inputs import cups, supply_point, zipped
from tests.register.samples import HOME, HOME_EVENT, home, rows_of, sips, write

CLEAN = sips(HOME)
HEADER, ROW = CLEAN.splitlines()
JSON_ROW = json.dumps(HOME_EVENT, ensure_ascii=False)
SAME_FILES = {
    "clean": CLEAN,
    "Excel in Spain": sips(HOME, delimiter=";", lineterminator="\r\n").encode("cp1252"),
    "Excel's UTF-8": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": sips(HOME, delimiter="\t").encode("utf-16"),
    "Excel's MS-DOS": CLEAN.encode("cp850") + b"\x1a",
    "Excel's Macintosh": sips(HOME, lineterminator="\r").encode("mac_roman"),
    "all quoted": sips(HOME, delimiter="|", quoting=csv.QUOTE_ALL),
    "titles and totals": f"sep=,\nPuntos de suministro,,\n,,,\n\n{HEADER}\n,,,\n{ROW}\n\nTotal,1,,2,3,4\n{HEADER}\n",
    "upper-case names": f"{HEADER.upper().replace(',', ' , ')}\n{ROW}",
    "spare columns": f"{HEADER},,\n{ROW},,\n",
    "columns reversed": sips(dict(reversed(HOME.items()))),
    "a line break in a cell": sips(home(nombreEmpresaDistribuidora="Eléctrica de Ejemplo,\nS.L.")),
    "zipped": zipped({"a/ps.csv": CLEAN}),
    "gzipped": gzip.compress(CLEAN.encode()),
    "JSON Lines": JSON_ROW,
    "JSON Lines from PowerShell": f"\r\n{JSON_ROW}\r\n".encode("utf-16"),
    "JSON Lines from Notepad": JSON_ROW.encode("cp1252"),
    "a JSON list": f"[\n{JSON_ROW},\n]",
}
SAME_CELLS = {
    "codigoProvinciaPS": ["8", "8.0", "'08", '="08"'],
    "codigoMunicipioPS": ["8019", "019", "19"],
    "codigoPostalPS": ["8001", " 08001\u00a0"],
    "codigoComercializadorVigente": ["700"],
    "cnae": ["9.820"],
    "numFincaPS": ["7.0"],
    "tipoViaPS": ["cl."],
    "codigoTarifaATREnVigor": ["18", "2.0td"],
    "cups": [cups(1).lower()],
    "potenciasContratadasEnWP1": ["4.600", "4,600", "4600,00", "4.600,00", "4 600"],
    "potenciasContratadasEnWP3": ["", "NULL", "-"],
    "fechaAltaSuministro": [
        *("03/04/2019", "3/4/19", "03-04-2019", "03.04.2019", "2019/04/03", "20190403", "03/04/2019 0:00"),
        *("2019-04-03T00:00:00", "03-abr-19", "3 de abril de 2019", "April 3, 2019", "43558"),
    ],
    "aplicacionBonoSocial": ["N", "no", "FALSO"],
    "tipoIdTitular": ["ni", "DNI"],
}


@pytest.mark.parametrize("name", SAME_FILES)
def test_a_file_saved_another_way_means_the_same(tmp_path, name):
    (row,) = rows_of(write(tmp_path, SAME_FILES[name]))
    assert (row.fault, row.warnings, row.event.given) == ("", (), HOME_EVENT)


@pytest.mark.parametrize("column", SAME_CELLS)
def test_a_cell_spelt_another_way_means_the_same(tmp_path, column):
    rows = rows_of(write(tmp_path, sips(*(home(**{column: text}) for text in SAME_CELLS[column]))))
    assert [row.fault or row.event.given for row in rows] == [HOME_EVENT] * len(SAME_CELLS[column])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (ROW.replace("4600", '"4,6"'), "potenciasContratadasEnWP1: '4,6' is not a whole number of watts"),
        (ROW.replace("4600,5750", "5,5"), "watts, not kilowatts"),
        (ROW.replace("5750,0", "5750,9"), "tariff 018 has only 2 periods"),
        (ROW.replace("2019-04-03", "31/02/2019"), "fechaAltaSuministro: '31/02/2019' is not a date"),
        (ROW.replace("08019", "28079"), "not a municipality of province 08"),
        (ROW.replace("08001", "8.0E+03"), "a spreadsheet has rounded it"),
        (ROW.replace("0,9820", "quizá,9820"), "suministroEsencial: 'quizá' is neither yes"),
        (ROW.replace(",018,", ",001,"), "codigoTarifaATREnVigor: 001 is none of 018"),
        (ROW.replace(cups(1), ""), "cups is empty"),
        (ROW.replace("00000001R", ""), "idTitular is empty"),
        (ROW.replace("Peñalara", "Peñalara, bis"), "the row has 37 cells, and the header has 36"),
        (ROW[:-12], "cells, and the header has 36"),
        (ROW.replace("Peñalara", '"Peñalara'), "a quotation mark is not closed"),
        ("x" * 3 * LONGEST_LINE, "the line is longer than"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_bad_csv_row_has_its_line_and_cause_and_costs_no_other(tmp_path, line, cause):
    before, bad, *after = rows_of(write(tmp_path, f"Título\n{HEADER}\n{ROW}\n{line}\n{ROW}\n{ROW}\n"))
    assert (bad.line, bad.event) == (4, None)
    assert cause in bad.fault
    assert [(row.line, row.event.given) for row in (before, *after)] == [(line, HOME_EVENT) for line in (3, 5, 6)]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (JSON_ROW[:-9], "not JSON"),
        ("7", "a row is a JSON object"),
        (JSON_ROW.replace("social_bonus", "esential"), "did you mean `essential`?"),
        ('{"type": "work_done"}', "cupstream submit"),
    ],
)
def test_a_bad_json_row_has_its_line_and_cause_and_costs_no_other(tmp_path, line, cause):
    _, bad, after = rows_of(write(tmp_path, f"{JSON_ROW}\n\n{line}\n{JSON_ROW}"))
    assert (bad.line, after.event.given) == (3, HOME_EVENT)
    assert cause in bad.fault


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "it is empty"),
        (ROW, "neither JSON Lines nor a CSV"),
        (CLEAN.replace("codigoTensionV", "tension"), "the header lacks codigoTensionV"),
        (CLEAN.replace("cnae", "idTitular"), "has idTitular twice"),
        (zipped({"[Content_Types].xml": "", "xl/workbook.xml": ""}), "save the sheet as CSV"),
        (b"\xd0\xcf\x11\xe0 and so on", "save the sheet as CSV"),
        (zipped({"ps.csv": CLEAN})[:-30], "damaged or cut short"),
        (json.dumps(HOME_EVENT, indent=2), "runs over several lines"),
        (sips(home(fechaUltimaLectura="02/25/2026")), "pass --month-first"),
    ],
    ids=range(9),
)
def test_a_file_that_cannot_be_read_says_why(tmp_path, content, cause):
    with pytest.raises(FileError, match=cause):
        rows_of(write(tmp_path, content))


def test_dates_with_the_month_first_are_read_on_request(tmp_path):
    path = write(tmp_path, sips(home(fechaAltaSuministro="04/03/2019", fechaUltimaLectura="02/25/2026")))
    assert rows_of(path, month_first=True)[0].event.given == HOME_EVENT


def test_what_sips_cannot_say_is_left_out_with_a_warning(tmp_path):
    cells = ({"acogimientoAutoconsumo": "S"}, {"cambioComercializadorEnCurso": "02"}, {"tipoViaPS": "C/"})
    rows = rows_of(write(tmp_path, sips(*(home(**each) for each in cells), home(codigoComercializadorVigente=""))))
    for row, subject in zip(rows, ("CAU", "in flight", "tipoViaPS", "contract is left out"), strict=True):
        assert subject in row.warnings[0]
    assert "contract" not in rows[-1].event.given


def test_memory_does_not_grow_with_the_rows(site):
    def peak(count):
        path = write(site.folder, "".join(json.dumps(supply_point(number)) + "\n" for number in range(count)))
        tracemalloc.start()
        try:
            assert f"{count:,} rows handed over" in site.cli("import", str(path)).stdout
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(1100) + 300_000 > peak(3100)


@settings(max_examples=200, deadline=None)
@given(st.sampled_from([CLEAN.encode(), JSON_ROW.encode(), SAME_FILES["zipped"], SAME_FILES["gzipped"]]), st.data())
def test_any_damage_is_a_bad_row_or_a_file_error(tmp_path_factory, content, data):
    start = data.draw(st.integers(0, len(content)))
    junk = data.draw(st.binary(max_size=6) | st.text('",;\n-.0²{[', max_size=6).map(str.encode))
    damaged = content[:start] + junk + content[start + data.draw(st.integers(0, 6)) :]
    with suppress(FileError):
        for row in rows_of(write(tmp_path_factory.getbasetemp(), damaged)):
            assert bool(row.fault) != bool(row.event)
