"""The contracting processes, a module each."""

from __future__ import annotations

from streams.rules.processes.base import Process
from streams.rules.processes.expiry import Expiry
from streams.rules.processes.modification import Modification
from streams.rules.processes.new_contract import NewContract
from streams.rules.processes.reversal import Reversal
from streams.rules.processes.suspension import Suspension
from streams.rules.processes.switch import Switch
from streams.rules.processes.termination import EnergyContractEnd, Termination
from streams.rules.processes.transfer import Transfer
from streams.rules.processes.withdrawal import Withdrawal
from streams.rules.state import Case

_BY_KIND: dict[str, Process] = {
    "C1": Switch(),
    "C2": Switch(),
    "M1": Modification(),
    "A3": NewContract(),
    "B1 01": Termination(),
    "B1 02": EnergyContractEnd(),
    "B1 03": Suspension(),
    "B1 04": Termination(),
    "B2": Expiry(),
    "T1": Transfer(),
    "E1": Withdrawal(),
    "E2": Reversal(),
}


def process_of(case: Case) -> Process:
    return _BY_KIND[case.kind]
