"""Plain English for the market's steps and codes."""

from __future__ import annotations

PROCESSES = {
    "C1": "switch",
    "C2": "switch with changes",
    "M1": "modification",
    "M2": "change by the distributor",
    "A3": "new contract",
    "B1": "request",
    "B2": "end of contract",
    "T1": "transfer to the reference retailer",
    "E1": "withdrawal",
    "E2": "reversal",
    "D1": "notice of a change",
    "R1": "claim",
    "W1": "self-reading",
    "P0": "look-up",
    "F1": "invoice",
    "Q1": "statement of readings",
}
B1_MOTIVES = {
    "01": "termination",
    "02": "end of the energy contract",
    "03": "cut for non-payment",
    "04": "termination for non-payment",
}
# A step's meaning, with {} for the process. A process's own entry wins over the general one.
_STEPS = {
    "01": "asks for the {}",
    "02": "the {} is accepted",
    "03": "the {} has met an incident",
    "05": "the {} has taken effect",
    "06": "the point is no longer yours",
    "08": "cancels the {}",
    "09": "the cancellation is accepted",
    "10": "the {} is called off",
    "11": "another retailer's {} is accepted",
    "12": "the {} has failed",
    "13": "answers the incident",
    "14": "do you agree to this {}?",
    "15": "answers the consultation",
    "M1 06": "cancels the {}",
    "M1 07": "the cancellation is accepted",
    "A3 06": "cancels the {}",
    "A3 07": "the cancellation is accepted",
    "B1 03": "cancels the {}",
    "B1 04": "the cancellation is accepted",
    "B1 05": "the contract has ended",
    "B1 06": "the {} has met an incident",
    "B1 16": "answers the incident",
    "B2 05": "the contract has ended",
    "T1 01": "this point is to be transferred to you",
    "T1 02": "answers the transfer",
    "T1 05": "the point is now yours",
    "E1 06": "the point stays with you, or is yours again",
    "D1 01": "the distributor announces a change",
    "D1 02": "answers the notice",
    "R1 01": "makes a claim",
    "R1 03": "news of the claim",
    "R1 04": "sends the information asked for",
    "R1 05": "the claim is closed",
    "W1 01": "sends a self-reading",
    "P0 01": "looks the point up",
    "P0 02": "the point's details",
    "F1 01": "an invoice",
    "Q1 01": "a statement of readings",
}


def describe_step(process: str, step: str, motive: str | None = None, rejection: str | None = None) -> str:
    name = B1_MOTIVES.get(motive or "", PROCESSES[process]) if process == "B1" else PROCESSES[process]
    meaning = _STEPS.get(f"{process} {step}") or _STEPS.get(step, "step " + step)
    if rejection is None:
        return meaning.format(name)
    if meaning.startswith("the cancellation"):
        return f"the cancellation is refused, reason {rejection}"
    return f"the {name} {'is rejected' if step == '02' else 'ends without taking effect'}, reason {rejection}"
