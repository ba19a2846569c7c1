"""States that many tests start from. Each takes the arguments of `Grid`."""

from tests.rules.driver import CAU, COLLECTIVE, COR, FIRST_NAME, MORE_POWER, POWERS, SURNAME, A, B, C, Grid, day

TECHNICAL = {"modification": "N", "powers_w": MORE_POWER}
PAPERWORK = {"modification": "S", "administrative": "A"}
TRANSFER = {"modification": "S", "administrative": "T"}
SUBROGATION = {"modification": "S", "administrative": "S"}
SHARING = {"modification": "S", "administrative": "R", "powers_w": POWERS, "cau": COLLECTIVE["cau"]}
OWN_NAME = {"Cliente/Nombre": {"NombreDePila": FIRST_NAME.upper(), "PrimerApellido": SURNAME.replace("ñ", "n")}}
VULNERABLE = {"retailer": COR, "social_bonus": True}


def panels(type="12", subsection="21", collective="N", cau=CAU, **generator):
    """For `xml`: an Autoconsumo block, with a generator if any of its elements is given."""
    generators = [{"PotInstaladaGen": 4000, "TipoInstalacion": "01"} | generator] if generator else None
    block = {"CAU": cau, "TipoAutoconsumo": type, "TipoSubseccion": subsection, "Colectivo": collective}
    return {"Contrato/Autoconsumo": {"DatosCAU": [block | {"DatosInstGen": generators}]}}


def certificate(power_w, expires_on=None, **more):
    paper = {"CodigoCie": "C1", "PotenciaInstBT": power_w, "FechaEmisionCie": day("01-15"), "CodigoInstalador": "7"}
    paper |= {"FechaCaducidadCie": expires_on and day(expires_on), "TensionSuministroCIE": "02", "TipoSuministro": "VI"}
    return {"DocTecnica": {"DatosCie": {"CIEPapel": paper} | more}}


def answer(g, sender, process, **wishes):
    news = g.send(sender, process, **wishes)
    assert not news.dead, news
    reason = next((message.reason for message in news.messages if message.reason), None)
    assert not reason or len(news.lines) == 1, news
    return f"!{reason}" if reason else "accepted"


def asked(sender, process, wishes=None, **grid):
    """A request that was not rejected, on 06-01."""
    g = Grid(**grid)
    news = g.send(sender, process, **wishes or {})
    assert not news.dead and not any(message.reason for message in news.messages), news
    return g


def switching(**grid):
    """B takes the point on 06-18."""
    return asked(B, "C1", {"when": "06-18"}, **grid)


def switched(process="C1", wishes=None, **grid):
    """B has had the point since today, 06-02."""
    g = asked(B, process, wishes, **grid)
    g.run("06-02")
    if wishes and wishes["modification"] != "S":
        g.crew("done", "modify")
    assert g.point()["contract"]["retailer"] == B
    return g


def ending(motive, **grid):
    """A's B1 is planned for Thursday 06-25."""
    return asked(A, "B1", {"motive": motive, "when": "06-25"}, **grid)


def cut(**grid):
    """Cut today, 06-02, so the contract ends on 08-02."""
    g = asked(A, "B1", {"motive": "03"}, **grid)
    assert g.on("06-02").crew("done", "cut") == "A B1 02"
    return g


def reconnected(**grid):
    """B's switch has ended A's cut today, Monday 06-08."""
    g = cut(**grid).on("06-08")
    g.send(B, "C1")
    assert "B C1 05" in g.crew("done", "reconnect")
    return g


def connecting(**grid):
    return asked(B, "A3", {"powers_w": POWERS}, contract=None, **grid)


def refused_by_reference_retailer(**grid):
    g = ending("02", **grid)
    assert g.send(COR, "T1 02", refusal="E4") == "+disconnect 06-25"
    return g


def disqualified(**grid):
    """A's point goes to the reference retailer on 06-25."""
    g = Grid(**grid)
    assert g.disqualify(A, "06-25") == "COR T1 01"
    return g


def consulting(**grid):
    """On 06-02 B asks to reverse its switch, and A has been asked."""
    g = switched(**grid)
    assert g.send(B, "E2", undoes="C1", motive="01") == "A E2 14"
    return g


def collective(**grid):
    """Points 1, 2 and 3, with A, B and C, spread over partitions."""
    g = Grid(self_consumption=COLLECTIVE, **{"partitions": 3} | grid)
    g.register(2, retailer=B, self_consumption=COLLECTIVE)
    g.register(3, retailer=C, self_consumption=COLLECTIVE)
    return g
