"""The facts of the CNMC's code tables that the engine acts on."""

from __future__ import annotations


def _codes(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Table 27: the rejection reasons in force, by the process that may use them.
REJECTION_REASONS = {
    "A3": _codes(
        "01 07 08 09 14 15 17 18 20 21 22 23 26 27 28 29 31 36 37 38 39 40 42 43 46 47 48 50 52 53 54 57 58 59 60 "
        "61 62 63 70 85 A1 A3 A4 A5 A6 A7 A8 A9 B1 B2 B3 B4 B5 B6 B7 B8 C3 C5 D2 D3 D4 D5 E7 E8 G2 G7 H1 H2 H3 H4 "
        "H7 I7 I8 99"
    ),
    "B1": _codes(
        "01 02 03 11 32 34 35 36 37 38 39 40 42 43 46 58 64 70 83 85 A1 A4 B5 B6 B7 B8 C1 C4 C5 C6 C7 C8 D1 D2 D7 "
        "G4 I7 I8 99"
    ),
    "C1": _codes(
        "01 02 03 08 11 26 28 36 37 38 39 40 42 43 46 62 70 85 A2 A3 A4 B2 B4 B7 B8 B9 C2 C3 C5 D1 D2 D7 H8 I7 I8 99"
    ),
    "C2": _codes(
        "01 02 03 07 08 09 11 14 15 17 18 20 22 23 26 27 28 29 31 36 37 38 39 40 42 43 46 47 48 49 50 52 53 54 55 "
        "56 57 58 59 60 61 62 63 65 68 69 70 85 A1 A2 A3 A4 A5 A6 A7 A8 A9 B1 B2 B4 B7 B8 B9 C2 C3 C5 D1 D2 D3 D4 "
        "D5 D7 E6 E7 E8 E9 F1 G1 G2 G5 G6 G7 G8 G9 H1 H2 H3 H4 H5 H6 H7 H8 I7 I8 99"
    ),
    "M1": _codes(
        "01 02 03 07 08 09 11 12 14 15 17 18 20 22 23 26 27 28 29 31 32 36 37 38 39 40 42 43 46 47 48 49 50 52 53 "
        "54 55 56 57 58 59 60 61 62 63 65 66 67 68 69 70 85 A1 A2 A3 A4 A5 A6 A7 A8 A9 B1 B2 B5 B6 B7 B8 C5 D1 D2 "
        "D3 D4 D5 D7 E6 E7 E8 E9 F1 G1 G2 G4 G5 G6 G7 G8 G9 H1 H2 H3 H4 H5 H6 H7 H9 I7 I8 J4 99"
    ),
    "M2": _codes("26 H4 H7 99"),
    "E1": _codes("01 03 11 26 28 31 36 42 43 70 A1 A3 A4 B2 C9 D6 D8 D9 E1 E2 E3 H8 I7 I8 99"),
    "E2": _codes(
        "01 02 11 26 28 31 36 37 38 39 40 42 43 58 70 A1 A3 A4 B2 E1 I1 I2 I3 I4 I5 I6 I7 I8 J1 J2 J3 J5 J6 99"
    ),
    "T1": _codes("08 E4"),
    "D1": _codes("F1"),
    "R1": _codes("01 03 11 36 42 43 70 84 85 86 87 88 C9 G3"),
    "W1": _codes("70 71 72 73 74 75 76 77 78 79 80"),
    "P0": _codes("01 E5 I7 I8"),
}
# Whose reasons a crew gives when a disconnection fails, whatever led to it, or a reconnection that no case owns.
DISCONNECTION_REASONS_OF = ("B1",)
RECONNECTION_REASONS_OF = ("B1", "C1")
INCIDENT_REASONS = _codes("01 08 09 10 11 12 13 14")  # Table 28, less those withdrawn.

TARIFF_2_0TD = "018"
TARIFFS_3_0TD = _codes("019 024 027")  # With the variants for charging vehicles.
LOW_VOLTAGE_TARIFFS = TARIFFS_3_0TD | {TARIFF_2_0TD}

# Table 9.
SHORT_CONTRACTS = _codes("02 03 09")  # Under a year.
CONTRACTS_WITH_AN_END = SHORT_CONTRACTS | {"10"}
TEMPORARY_CONTRACTS = CONTRACTS_WITH_AN_END | {"07"}
BACKUP_CONTRACTS = _codes("08 11 12")

# Table 64, by code: the higher of its volts, where it gives two.
# fmt: off
_VOLTS = (
    220, 230, 380, 380, 400, 400, 127, 133, 220, 230, 220, 220, 230, 230, 5_000, 6_000, 7_200, 8_000, 10_000, 11_000,
    12_000, 13_000, 13_200, 15_000, 16_500, 17_000, 20_000, 22_000, 25_000, 26_500, 30_000, 36_000, 44_000, 45_000,
    66_000, 110_000, 132_000, 220_000, 400_000, 1_200, 2_000, 5_500, 55_000, 130_000, 100, 150, 100, 260, 260,
)
# fmt: on
VOLTS = {f"{code:02}": volts for code, volts in enumerate(_VOLTS, 1)}
# Circular 3/2020: each tariff's lowest voltage, and the first that is too high for it.
TARIFF_BANDS_V = {
    **dict.fromkeys(LOW_VOLTAGE_TARIFFS, (0, 1_001)),
    **dict.fromkeys(("020", "025", "028"), (1_001, 30_000)),
    **dict.fromkeys(("021", "026", "029"), (30_000, 72_500)),
    "022": (72_500, 145_000),
    "023": (145_000, 10**7),
}
LOW_VOLTAGES = frozenset(code for code, volts in VOLTS.items() if volts <= 1_000)
SINGLE_PHASE_VOLTAGES = _codes("01 02 07 08 09 10 45 46")
OBSOLETE_VOLTAGE = "99"
METER_KINDS = _codes("CA CC CG CR CT TG")  # Table 24: the devices that count energy.
SMALL_SUPPLY_W = 15_000

# The two-digit divisions of CNAE 2009, which has all those of CNAE 2025.
CNAE_DIVISIONS = frozenset(f"{each:02}" for each in range(1, 100)) - _codes("04 34 40 44 48 54 57 67 76 83 89")

REFUSABLE_NOTICES = _codes("04 05 07 08 12 15 18 19")  # Table 109: changes to one point's self-consumption.
SELF_CONSUMPTION_ENDINGS = _codes("08 16 23 24")  # Table 109.
# Table 109's changes of remote management: what each makes of table 111's code, and of table 108's billing period.
REMOTE_MANAGEMENT_NOTICES = {"01": ("01", "01"), "02": ("03", "02"), "03": ("02", "01")}
SHARING_NOTICES = _codes("06 22")  # Table 109.
NO_SELF_CONSUMPTION = _codes("00 0C")  # Table 113.

# A collective's change: its motive in table 109, and in table 136.
_COLLECTIVE_MOTIVES = {"05": "01", "06 11 22": "02", "07 12": "03", "04 15 19": "04", "08 16 23 24": "05", "17": "06"}


def modification_motive(notice_motive: str, *, collective: bool) -> str:
    """What an M2 calls the change that a D1 announced."""
    if not collective and notice_motive not in ("15", "19"):
        return "08"
    return next((motive for notices, motive in _COLLECTIVE_MOTIVES.items() if notice_motive in notices.split()), "07")
