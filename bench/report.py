"""The results as Markdown, and their place in the manual."""

from __future__ import annotations

import re
from pathlib import Path

from bench.figures import Figure, Results, Section
from bench.sections import SECTIONS
from bench.sizing import sizing

HEAD = "| Figure | Median | Least to most | Target | |\n|---|--:|--:|---|---|"
# Breakdowns and side comparisons. A run prints and saves them, but the manual shows them only if they have a target.
DETAIL = re.compile(
    r"^Of that|^The same,|^CPU time: |^Written to|^The changelog|^A worker's peak memory after|^The floor's speed"
    r"|: speed against gestionatr as shipped|: RocksDB on disk|^Inputs a second"
)
_SECTION = re.compile(r"^### [^\n]*: `([\w-]+)`$.*?(?=^### |\Z)", re.MULTILINE | re.DOTALL)
_FAILED = "**This section failed to finish.**"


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


def _table(name: str, section: Section) -> str:
    parts = [f"### {SECTIONS[name].title}: `{name}`"]
    if section.figures:
        shown = (each for each in section.figures if each.met is not None or not DETAIL.search(each.label))
        parts.append("\n".join((HEAD, *(f"| {' | '.join((each.label, *_cells(each)))} |" for each in shown))))
    return "\n\n".join([*parts, *[_FAILED] * bool(section.error)])


def _tables(results: Results, before: str) -> dict[str, str]:
    """A section that has no results keeps what the page says of it."""
    tables = {found[1]: found[0].strip() for found in _SECTION.finditer(before)}
    tables |= {name: _table(name, results[name]) for name in results.keys() & SECTIONS.keys()}
    return {name: tables[name] for name in SECTIONS if name in tables}


def summary(results: Results, before: str = "") -> str:
    tables = _tables(results, before)
    met, missed = ("".join(tables.values()).count(verdict) for verdict in ("| met |", "| **missed** |"))
    text = f"Targets met: {met} of {met + missed}."
    for what, names in (
        ("Missed in", [name for name, table in tables.items() if "| **missed** |" in table]),
        ("Failed to finish", [name for name, table in tables.items() if _FAILED in table]),
        ("Not run", [name for name in SECTIONS if name not in tables]),
    ):
        if names:
            text += f" {what}: {', '.join(f'`{name}`' for name in names)}."
    return text


def figures(results: Results, before: str = "") -> str:
    tables = _tables(results, before)
    runs = [f"{results[name].day}, on {results[name].machine}" for name in tables if name in results]
    if tables.keys() - results.keys() and (earlier := re.match(r"Measured on (.*)\.", before)):
        runs = earlier[1].split("; and on ") + runs
    measured = f"Measured on {'; and on '.join(dict.fromkeys(runs))}."
    return "\n\n".join((measured, summary(results, before), *tables.values()))


def rewrite(page: Path, results: Results) -> None:
    text = page.read_text(encoding="utf-8")
    for name, block in (("figures", figures), ("sizing", sizing)):
        opening, closing = f"<!-- bench:{name} -->\n", f"<!-- /bench:{name} -->"
        if not (found := re.search(f"{opening}(.*?){closing}", text, re.DOTALL)):
            raise ValueError(f"{page} has no block between {opening.strip()} and {closing}")
        text = f"{text[: found.start(1)]}{block(results, found[1])}\n{text[found.end(1) :]}"
    page.write_text(text, encoding="utf-8")
