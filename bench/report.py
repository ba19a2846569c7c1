"""The results as Markdown, and their place in the manual."""

from __future__ import annotations

import re
from pathlib import Path

from bench.figures import Figure, Results
from bench.sections import SECTIONS
from bench.sizing import sizing

HEAD = "| Figure | Median | Least to most | Target | |\n|---|--:|--:|---|---|"
# Breakdowns and side comparisons. A run prints and saves them, but the manual shows them only if they have a target.
DETAIL = re.compile(
    r"^Of that|^The same,|^CPU time: |^Written to|^The changelog|^A worker's peak memory after|^The floor's speed"
    r"|: CPU time of the|: speed against gestionatr as shipped|: RocksDB on disk|^Inputs a second"
)


def number(value: float) -> str:
    """Three significant digits, or all those before the point."""
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:.3g}"


def _with_unit(value: float, unit: str) -> str:
    return f"{number(value)}{'' if unit in ('', '×', '/s') else ' '}{unit}"


def _cells(figure: Figure) -> tuple[str, str, str, str]:
    value = _with_unit(figure.value, figure.unit) + (" (extrapolated)" if figure.extrapolated else "")
    spread = f"{number(min(figure.samples))} to {number(max(figure.samples))}" if len(figure.samples) > 1 else ""
    target = ""
    if figure.at_least is not None:
        target = f"≥ {_with_unit(figure.at_least, figure.unit)}"
    elif figure.at_most is not None:
        target = f"≤ {_with_unit(figure.at_most, figure.unit)}"
    return value, spread, target, {True: "met", False: "**missed**", None: ""}[figure.met]


def line(figure: Figure) -> str:
    value, spread, target, verdict = _cells(figure)
    judged = f"; target {target}: {verdict.strip('*')}" if target else ""
    return f"  {figure.label}: {value}{f' [{spread}]' if spread else ''}{judged}"


def _names(results: Results) -> list[str]:
    return [name for name in SECTIONS if name in results]


def summary(results: Results) -> str:
    verdicts = [(name, each.met) for name in _names(results) for each in results[name].figures if each.met is not None]
    text = f"Targets met: {sum(met for _, met in verdicts)} of {len(verdicts)}."
    for what, names in (
        ("Missed in", [name for name, met in verdicts if not met]),
        ("Failed to finish", [name for name in _names(results) if results[name].error]),
        ("Not run", [name for name in SECTIONS if name not in results]),
    ):
        if names:
            text += f" {what}: {', '.join(f'`{name}`' for name in dict.fromkeys(names))}."
    return text


def figures(results: Results) -> str:
    runs = dict.fromkeys(f"{results[name].day}, on {results[name].machine}" for name in _names(results))
    parts = [f"Measured on {'; and on '.join(runs)}.", summary(results)]
    for name in _names(results):
        section = results[name]
        parts.append(f"### {SECTIONS[name].title}: `{name}`")
        if section.figures:
            shown = (each for each in section.figures if each.met is not None or not DETAIL.search(each.label))
            rows = (f"| {' | '.join((each.label, *_cells(each)))} |" for each in shown)
            parts.append("\n".join((HEAD, *rows)))
        if section.error:
            parts.append("**This section failed to finish.**")
    return "\n\n".join(parts)


def rewrite(page: Path, results: Results) -> None:
    text = page.read_text(encoding="utf-8")
    for name, block in (("figures", figures(results)), ("sizing", sizing(results))):
        opening, closing = f"<!-- bench:{name} -->\n", f"<!-- /bench:{name} -->"
        if not (found := re.search(f"{opening}(.*?){closing}", text, re.DOTALL)):
            raise ValueError(f"{page} has no block between {opening.strip()} and {closing}")
        text = f"{text[: found.start(1)]}{block}\n{text[found.end(1) :]}"
    page.write_text(text, encoding="utf-8")
