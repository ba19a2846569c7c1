"""What a comparison needs to know of each process."""

from __future__ import annotations

from streams.rules import b1, d1_m2, f1_q1, r1, w1
from streams.rules.catalogue import contracting_process
from streams.rules.core.process import Steps

INVOICES = ("F1", "Q1")
STARTED_BY_DISTRIBUTOR = ("T1", "D1", "M2", "B2")  # Each system gives these its own request codes.

STEPS: dict[str, Steps] = {
    code: process.steps
    for code in ("C1", "C2", "M1", "A3", "B2", "T1", "E1", "E2")
    if (process := contracting_process(code, None))
} | {
    "B1": b1.STEPS,
    "D1": d1_m2.D1_STEPS,
    "M2": d1_m2.M2_STEPS,
    "R1": r1.STEPS,
    "W1": w1.STEPS,
    "P0": Steps(request="01", answer="02"),
    **dict.fromkeys(INVOICES, f1_q1.STEPS),
}
