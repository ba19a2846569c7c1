"""SIPS in the shapes that others write it, its file of coefficients, and an export that loses nothing."""

import csv
import io
import json
from datetime import date
from decimal import Decimal

import pytest

from connectors.register.files import FileError
from connectors.register.sips_columns import COLUMNS
from tests.connectors.inputs import NEW, OLD, cups, supply_point, zipped
from tests.register.samples import HOME, home, rows_of, sips, write
from tests.support import SHARED, needs_shared, wait_until

CAU = f"{cups(1)}0FA000"
SHARES = "cau,fechaInicioReparto,cups,horaCoeficienteVariableReparto,coeficienteReparto\n"
FULL = HOME | {f"potenciasContratadasEnWP{period}": "" for period in range(3, 7)}
FULL |= dict.fromkeys(("suspensionSuminstroImpago", "acogimientoAutoconsumo", "esViviendaHabitual"), "S")
FULL |= dict.fromkeys(("aplicacionBonoSocial", "suministroEsencial"), "N")
FULL |= {"fechaUltimoMovimientoContrato": "2024-05-06", "fechaUltimoCambioComercializador": "2022-01-02"}
FULL |= {"codigoBIE": "B-77", "fechaEmisionBIE": "2019-03-01", "fechaCaducidadBIE": "2039-03-01", "codigoAPM": "A-1"}
FULL |= {"potenciaMaximaAPMW": "9000", "valorDerechosExtensionW": "9200", "codigoPropiedadEquipoMedida": "1"}
FULL |= {"tipoControDelPotencia": "1", "codigoModoControlPotencia": "3", "cambioComercializadorEnCurso": "02"}
FULL |= {"codigoPSContratable": "0", "motivoEstadoNoContratable": "Obra sin terminar", "datosProtegidos": "S"}
FULL |= {"codigoProvinciaTitular": "08", "codigoMunicipioTitular": "08019", "codigoPostalTitular": "08001"}
FULL |= {"desMunicipioTitular": "Barcelona", "tipoPerfilConsumo": "P2.0TD", "XPS": "430512", "potenciaCGPW": "43000"}
VACANT = {column: text for column, text in FULL.items() if "Titular" not in column and column in COLUMNS}
VACANT |= dict.fromkeys(("codigoComercializadorVigente", "tipoPersona"), "")
VACANT |= {"suspensionSuminstroImpago": "N"}


def shares(*rows):
    return SHARES + "".join(f"{CAU},2026-01-01,{cups(number)},{hour},{value}\n" for number, hour, value in rows)


def exported(live, kind="csv"):
    result = live.site.cli("export", "--format", kind)
    assert result.exit_code == 0, result.output
    return list(csv.DictReader(io.StringIO(result.stdout.removeprefix("\ufeff"))))


@pytest.mark.parametrize(
    "given", [FULL, VACANT, FULL | {"potenciaMaximaBIEW": ""}], ids=["with a contract", "without", "APM alone"]
)
def test_sips_imported_and_exported_again_loses_nothing(live, given):
    live.load(sips(given))
    (row,) = exported(live)
    assert {column: row[column] for column in given} == given
    assert len(row) == 104


@pytest.mark.parametrize(
    ("retailer", "warning"), [("0000", "its holder is not kept"), ("", "its contract is left out")]
)
def test_a_row_with_a_holder_and_no_retailer_loses_only_the_holder_and_says_so(live, tmp_path, retailer, warning):
    content = sips(VACANT | {"codigoComercializadorVigente": retailer, "idTitular": "00000001R"})
    assert any(warning in each for each in rows_of(write(tmp_path, content))[0].warnings)
    live.load(content)
    (row,) = exported(live)
    assert {column: row[column] for column in (*VACANT, "idTitular")} == VACANT | {"idTitular": ""}


def test_an_export_follows_the_engine(live):
    live.load(sips(FULL | {"suspensionSuminstroImpago": "N"}))
    live.receive(NEW, "C1 01", "202600000001", customer_id="00000001R")
    live.until(3, 4)
    (row,) = exported(live)
    dates = [
        row[f"fecha{name}"] for name in ("AltaSuministro", "UltimoMovimientoContrato", "UltimoCambioComercializador")
    ]
    assert dates == ["2019-04-03", "2026-03-03", "2026-03-03"]
    assert (row["cambioComercializadorEnCurso"], row["tipoPerfilConsumo"], row["codigoBIE"]) == ("", "P2.0TD", "B-77")


def test_the_certificate_comes_from_sips(live):
    live.load(sips(home(codigoBIE="B-77", fechaCaducidadBIE="2026-01-31")))
    live.load(sips(home()))
    assert (live.point.certificate.code, live.point.certificate.power_w) == ("B-77", 9200)
    wishes = {"modification": "N", "powers_w": (6900, 6900), "customer_id": "00000001R"}
    assert live.receive(OLD, "M1 01", "202600000001", **wishes) == [f"{OLD} M1 02 57"]


@pytest.mark.parametrize("p2", ["", "0"])
def test_a_valley_power_in_p3_is_the_second_power(tmp_path, p2):
    (row,) = rows_of(write(tmp_path, sips(home(potenciasContratadasEnWP2=p2, potenciasContratadasEnWP3="5750"))))
    assert row.event.point.contract.powers_w == (4600, 5750)
    assert "second power in potenciasContratadasEnWP3" in row.warnings[0]


@pytest.mark.parametrize(
    ("name", "code"),
    [("6.4TD", "023"), ("6,2 tdve", "026"), ("3.0 TDVE - Embarcaciones", "027"), ("6.2TDVE Embarcaciones", "029")],
)
def test_every_tariff_is_known_by_its_name(tmp_path, name, code):
    powers = {f"potenciasContratadasEnWP{period}": "20000" for period in range(1, 7)}
    (row,) = rows_of(write(tmp_path, sips(home(codigoTarifaATREnVigor=name, **powers))))
    assert row.event.point.contract.tariff == code


def test_no_contract_is_dropped_in_silence(tmp_path):
    bare = {
        column: text for column, text in HOME.items() if column not in ("codigoComercializadorVigente", "idTitular")
    }
    assert "its contract is left out" in rows_of(write(tmp_path, sips(bare)))[0].warnings[0]
    with pytest.raises(FileError, match=r"layout used until 2026, which lacks codigoComercializadorVigente, idTitular"):
        rows_of(write(tmp_path, sips(bare | {"codigoComercializadora": OLD})))


def test_a_mistyped_holders_id_is_a_warning(site):
    result = site.cli("import", str(write(site.folder, sips(home(idTitular="00000001A"), home(2)))), "--dry-run")
    assert (result.exit_code, result.stderr.count("warning")) == (0, 1)
    assert "line 2: warning: the holder's id is not a valid NIF" in result.stderr


@pytest.mark.parametrize(
    "content",
    [
        shares((1, "", "0.75"), (2, "", "0.25")),
        shares((2, "", "25%"), (1, "", "7.5E-01"), (2, "", ".250")),
        shares((1, "", "0.75"), (2, "", "0.25")).replace(",", ";").replace(".", ",").replace("2026-01-01", "1/1/26"),
    ],
    ids=["clean", "repeated and out of order", "Excel in Spain"],
)
def test_fixed_coefficients_make_one_agreement(tmp_path, content):
    (row,) = rows_of(write(tmp_path, content))
    assert (row.event.cau, row.event.applies_on) == (CAU, date(2026, 1, 1))
    assert row.event.by_point() == {cups(1): (Decimal("0.75"),), cups(2): (Decimal("0.25"),)}


@pytest.mark.parametrize(
    ("rows", "causes"),
    [
        ([(1, "", "0.75"), (2, "", "0.2")], ["add up to 0.95"]),
        ([(1, "", "0.75"), (2, "", "25")], ["coeficienteReparto: '25' must be from 0 to 1", "add up to 0.75"]),
        ([(1, "", "0.75"), (1, "", "0.25")], ["two different coefficients"]),
        ([(1, "1", "1"), (1, "2", "1")], ["one for each hour from 1 to 8760; it has 2"]),
    ],
)
def test_a_bad_agreement_is_refused_whole(tmp_path, rows, causes):
    for row, cause in zip(rows_of(write(tmp_path, shares(*rows))), causes, strict=True):
        assert (row.event, cause in row.fault) == (None, True)


def test_coefficients_wait_for_their_members_and_come_out_again(live):
    hourly = [(n, hour, ("0.6", "0.4")[(n + hour) % 2]) for n in (1, 2) for hour in range(1, 8761)]
    live.load(shares(*hourly))
    own = {"cau": CAU, "type": "12", "subsection": "21", "collective": True}
    for number in (1, 2):
        row = supply_point(number)
        live.load(row | {"contract": row["contract"] | {"self_consumption": own}})
    live.until(3, 3)
    assert [(each.kind, each.share.millionths[:2]) for each in live.site.read("billing")] == [
        ("sharing_changed", [600_000, 400_000]),
        ("sharing_changed", [400_000, 600_000]),
    ]
    assert exported(live, "shares") == list(csv.DictReader(io.StringIO(shares(*hourly))))


def test_an_archives_coefficients_say_what_is_still_missing(either_site):
    site = either_site
    site.start()
    archive = {"reparto.csv": shares((1, "", "0.5"), (2, "", "0.5")), "ps.csv": sips(home(1), home(2))}
    result = site.cli("import", str(write(site.folder, zipped(archive), "sips.zip")), "--wait")
    assert (result.exit_code, "3 rows applied" in result.stdout) == (0, True)
    assert "reparto.csv, line 2: warning: coefficients wait" in result.stderr
    own = {"cau": CAU, "type": "12", "subsection": "21", "collective": True}
    row = supply_point(1)
    site.cli(
        "import", str(write(site.folder, json.dumps(row | {"contract": row["contract"] | {"self_consumption": own}})))
    )
    (event,) = wait_until(lambda: site.read("billing"), "the member's coefficient")
    assert (event.cups[:20], event.share.millionths) == (cups(1), [500_000])


@needs_shared
def test_the_reference_samples(site):
    folder = SHARED / "samples" / "register"
    (valley,), (named,) = (rows_of(folder / f"{name}.csv") for name in ("valley-power-in-p3", "tariff-name-62tdve"))
    assert (valley.event.point.contract.powers_w, len(valley.warnings)) == ((4600, 5750), 1)
    assert named.event.point.contract.tariff == "026"
    earlier = site.cli("import", str(folder / "previous-layout.csv"), "--dry-run")
    assert (earlier.exit_code, "layout used until 2026" in earlier.stderr) == (1, True)
    assert list(rows_of(folder / "with-shares.zip")[-1].event.by_point().values()) == [(Decimal("0.5"),)] * 2
    assert "coefficients wait" in site.cli("import", str(folder / "with-shares.zip"), "--dry-run").stderr
    official = next(csv.reader((folder / "valley-power-in-p3.csv").read_text(encoding="utf-8").splitlines()))
    assert set(COLUMNS) - {"datosProtegidos"} == set(official)
