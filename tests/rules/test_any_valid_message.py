"""No valid message breaks a rule. Each is made from the XSDs, until every value of every enumeration has been sent."""

import random
from itertools import count

import pytest
from lxml import etree

from schemas import steps
from schemas.tables import TARIFF_2_0TD, TARIFFS_3_0TD
from schemas.values import NAMESPACE
from tests.rules.driver import CAU, COR, DISTRIBUTOR, HOLDER, MORE_POWER, STRANGER, A, B, Grid, invented_cups
from tests.schemas.messages import _Generator, definitions

pytestmark = pytest.mark.long

REQUESTS = ("C1", "C2", "M1", "A3", "B1")
STEPS = [
    (process, step, root)
    for process in steps.PROCESSES
    for step in steps.steps_of(process)
    if steps.sent_by(process, step) != steps.DISTRIBUTOR and process not in ("F1", "Q1")
    for root in steps.roots(process, step)
]
SUBSECTIONS = {"00": "00", "0C": "0C", "11": "10", "12": "21"}
TECHNICAL = {"modification": "N", "powers_w": MORE_POWER}
OPENINGS = {
    "C1": {"when": "06-10"},
    "C2": TECHNICAL,
    "M1": TECHNICAL,
    "A3": {"powers_w": MORE_POWER},
    "B1": {"motive": "01"},
}


class Exhaustive(_Generator):
    """Gives each element the values that it has not had yet."""

    def __init__(self, known):
        super().__init__(known, 1, random.Random(1))
        self.unsent, self.place = {}, None

    def content(self, element, declared):
        self.place = tuple(each.tag for each in (element, *element.iterancestors()))
        super().content(element, declared)

    def text(self, declared):
        values = self.known.restrictions(declared)[1].get("enumeration")
        if values and not any("Cabecera" in tag for tag in self.place):
            unsent = self.unsent.setdefault(self.place, self.chance.sample(values, len(values)))
            if unsent:
                return unsent.pop()
        return super().text(declared)


def every_value(version, root):
    generator = Exhaustive(known := definitions(version)[root])
    for number in count():
        if number >= 8 and not any(generator.unsent.values()):
            return
        generator.fill = (1, 1, 0.6, 1, 1, 0.8, 1, 0)[number % 8]
        tree = etree.Element(f"{{{NAMESPACE}}}{root}", nsmap={None: NAMESPACE})
        generator.content(tree, known.type_of(known.element))
        yield Tree(tree)


class Tree:
    def __init__(self, root):
        self.root = root

    def all(self, path):
        return self.root.findall(".//{*}" + path.replace("/", "/{*}"))

    def __getitem__(self, path):
        return next((each.text for each in self.all(path)), None)

    def __setitem__(self, path, text):
        for each in self.all(path):
            if text is None:
                each.getparent().remove(each)
            else:
                each.text = str(text)


def fitting_point(process, tree):
    tariff = tree["TarifaATR"] or TARIFF_2_0TD
    point = {"tariff": tariff, "max_power_w": None}
    if tariff != TARIFF_2_0TD:
        point |= {"voltage": "05" if tariff in TARIFFS_3_0TD else "99", "powers_w": [20_000] * 6}
    return (
        {name: point[name] for name in point.keys() - {"tariff", "powers_w"}} | {"contract": None}
        if process == "A3"
        else point
    )


def make_acceptable(tree):
    """Mends only what the checks read, and keeps the rest as it was made."""
    small = tree["TarifaATR"] == TARIFF_2_0TD
    tree["IdCliente/TipoIdentificador"] = "NI"
    tree["IdCliente/Identificador"] = STRANGER if tree["TipoSolicitudAdministrativa"] in ("T", "S") else HOLDER
    tree["FechaPrevistaAccion"], tree["FechaFinalizacion"] = "2026-06-10", "2026-12-01"
    tree["SolicitudTension"] = tree["TensionSolicitada"] = tree["ModoControlPotencia"] = None
    tree["PeriodicidadFacturacion"], tree["CUPSPrincipal"] = "01", invented_cups(2)
    tree["CNAE"] = "9820"
    if not tree["FechaPrevistaAccion"]:
        tree["IndActivacion"] = "A"
    if not (tree["FechaFinalizacion"] and tree["CUPSPrincipal"]):
        tree["TipoContratoATR"] = "01"
    if tree["TipoModificacion"] in ("M", "B"):
        tree["TipoModificacion"] = "A"
    for block in tree.all("PotenciasContratadas"):
        block[:] = []
        for period in range(1, 3 if small else 7):
            etree.SubElement(block, f"{{{NAMESPACE}}}Potencia", Periodo=str(period)).text = "4600" if small else "25000"
    tree["PotenciaInstBT"] = tree["PotenciaInstAT"] = 100_000
    tree["PotenciaNoInterrumpible"] = None
    tree["FechaEmisionCie"] = tree["FechaEmisionApm"] = "2026-05-01"
    tree["FechaCaducidadCie"] = tree["FechaCaducidadApm"] = "2030-01-01"
    for number, block in enumerate(map(Tree, tree.all("DatosCAU"))):
        if {each.text for each in block.all("TipoInstalacion")} - {"01", "02"}:
            block["TipoAutoconsumo"] = "12"
        block["CAU"], block["Colectivo"] = f"{CAU[:-1]}{number}", None
        if {each.text for each in block.all("TipoInstalacion")} != {"01"}:
            block["UnicoContrato"] = "N"
        block["TipoSubseccion"], block["PotInstaladaGen"] = SUBSECTIONS[block["TipoAutoconsumo"]], 3000


def prepare(g, process, step, tree):
    """Brings the point to where the step is expected. Returns its sender."""
    sender = B if process in ("C1", "C2", "E1", "E2") else A
    if process in ("E1", "E2"):
        g.send(B, "C2", **TECHNICAL)
        g.crew("done", "modify")
        tree["CodigoDeSolicitudRef"] = g.codes["C2"]
    if step == "01":
        return sender
    if process == "T1":
        g.send(A, "B1", motive="02")
        return COR
    if process == "R1":
        point = 1 if tree.all("CUPS") else None
        g.send(A, "R1", point=point)
        g.decide("claim_update", A, "R1", point=point, kind="01")
        return A
    if process == "D1":
        g.office("change_notice", motive="04")
        return A
    g.send(sender, process, **{"undoes": "C2"} if process in ("E1", "E2") else OPENINGS.get(process, {}))
    if (process, step) == ("E2", "15"):
        return A
    if process == "E2":
        g.send(A, "E2 15")
    if step in ("13", "16"):
        g.crew("incident", g.history.orders[-1].action, "01")
    return sender


def play(version, process, step, tree):
    g = Grid(settings=version, **fitting_point(process, tree))
    sender = prepare(g, process, step, tree)
    header = {"CodigoREEEmpresaEmisora": sender, "CodigoREEEmpresaDestino": DISTRIBUTOR, "CUPS": invented_cups(1)}
    header |= {"CodigoDelProceso": process, "CodigoDePaso": step, "SecuencialDeSolicitud": "01"}
    for name, text in (header | {"CodigoDeSolicitud": "9" * 12 if step == "01" else g.codes[process]}).items():
        tree[name] = text
    news = g.receive(sender, etree.tostring(tree.root))
    assert news.dead == [], etree.tostring(tree.root)
    if not (step == "01" and news.messages and news.messages[0].reason):
        g.run("06-24")
        for order in {each.order: each for each in g.history.orders}.values():
            if order.state != "cancelled":
                g.office("work_done", order=order.order)
        g.run("09-01")
        if contract := g.point().get("contract"):  # What it left behind must be fit for other messages too.
            g.send(contract["retailer"], "P0")
            g.send(contract["retailer"], "B1", motive="02", customer_id=contract["holder"]["id"], id_type="OT")
            g.run("10-01")
    assert [each.detail for each in g.history.dead if each.reason == "rule_error"] == [], etree.tostring(tree.root)
    return g


@pytest.mark.parametrize(("process", "step", "root"), STEPS)
def test_no_valid_message_becomes_a_rule_error(process, step, root, version):
    activated = []
    for tree in every_value(version["format"], root):
        if tree.all("IdCliente"):  # Or hardly any would get past the check of its id.
            tree["IdCliente/Identificador"] = HOLDER
        play(version, process, step, tree)
        if step == "01" and process in REQUESTS:
            make_acceptable(tree)
            cases = play(version, process, step, tree).history.of("cases")
            activated.append(any(each.request_code == "9" * 12 and each.status == "activated" for each in cases))
    assert sum(activated) >= len(activated) / 4
