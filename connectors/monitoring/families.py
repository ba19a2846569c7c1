"""Metrics whose values are read at each scrape from what a role has published."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from schemas import steps

Labels = tuple[str, ...]
Values = Mapping[Labels, float]

DEAD_LETTER_REASONS = (
    "malformed",
    "invalid",
    "too_large",
    "sender_mismatch",
    "wrong_destination",
    "unexpected_step",
    "conflicting_duplicate",
    "no_such_case",
    "wrong_recipient",
    "held_invoice",
    "stale",
    "intake_error",
    "rule_error",
)


def gauge(name: str, meaning: str, values: Values | float, labels: Sequence[str] = ()) -> Metric:
    return _filled(GaugeMetricFamily(f"cupstream_{name}", meaning, labels=labels), values)


def counter(name: str, meaning: str, values: Values | float, labels: Sequence[str] = ()) -> Metric:
    return _filled(CounterMetricFamily(f"cupstream_{name}", meaning, labels=labels), values)


def by_label(values: Mapping[str, float] | Mapping[int, float]) -> dict[Labels, float]:
    return {(str(label),): value for label, value in values.items()}


def zeros(series: Iterable[Labels]) -> dict[Labels, float]:
    """Prometheus sees no increase in a series that is born at one."""
    return dict.fromkeys(series, 0)


def steps_sent_by(*senders: str) -> list[Labels]:
    every = ((process, step) for process in steps.PROCESSES for step in steps.steps_of(process))
    return [(process, step) for process, step in every if steps.sent_by(process, step) in senders]


def by_reason(counts: Values) -> Values:
    return {**zeros((reason,) for reason in DEAD_LETTER_REASONS), **counts}


def _filled(family: GaugeMetricFamily | CounterMetricFamily, values: Values | float) -> Metric:
    for labels, value in values.items() if isinstance(values, Mapping) else [((), values)]:
        family.add_metric(labels, value)
    return family
