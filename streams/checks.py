"""What a distributor's package imports to write a check of its own."""

from streams.rules.common.requests import Request
from streams.rules.core.checks import check

__all__ = ["Request", "check"]
