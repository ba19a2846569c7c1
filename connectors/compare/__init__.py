"""A shadow run: plays what another system received, and shows where our answers would differ from its own."""

from connectors.compare.archive_run import OldSystem
from connectors.compare.comparison import compare
from connectors.compare.journal_run import Installation
from connectors.compare.scratch import CompareError
from connectors.compare.tally import Tally

__all__ = ["CompareError", "Installation", "OldSystem", "Tally", "compare"]
