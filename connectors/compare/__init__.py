"""A shadow run: plays what another system received, and shows where our answers would differ from its own."""

from connectors.compare.archive_run import OldSystem
from connectors.compare.backups import Backups
from connectors.compare.comparison import compare
from connectors.compare.scratch import CompareError
from connectors.compare.snapshots import Topics
from connectors.compare.tally import Tally

__all__ = ["Backups", "CompareError", "OldSystem", "Tally", "Topics", "compare"]
