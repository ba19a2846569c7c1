"""`python -m bench`."""

from __future__ import annotations

import os
import signal
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from dataclasses import asdict, fields, replace
from datetime import date
from pathlib import Path
from typing import Any

import click
import msgspec

from bench import report
from bench.figures import REPOSITORY, Results, Section, commit, machine
from bench.sections import SECTIONS
from bench.setting import SMOKE, Setting, Sizes

_CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "cupstream-bench"
_file = click.Path(dir_okay=False, path_type=Path, resolve_path=True)


def _size_options(command: Callable[..., None]) -> Callable[..., None]:
    for size in reversed(fields(Sizes)):
        text = f"{size.metadata['help']}  [default: {size.default:,}]"
        command = click.option(f"--{size.name.replace('_', '-')}", type=click.IntRange(1), help=text)(command)
    return command


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option("--out", type=_file, default=REPOSITORY / ".cache" / "bench.json", help="The results, as JSON.")
@click.option("--page", type=_file, help="Rewrite the marked blocks of this Markdown page from the results.")
@click.option("--render", is_flag=True, help="Measure nothing: only rewrite --page.")
@click.option("--prepare", is_flag=True, help="Measure nothing: only make the stores and the traffic.")
@click.option(
    "--cache",
    type=click.Path(file_okay=False, path_type=Path, resolve_path=True),
    default=_CACHE,
    help="Where those are kept, and where the runs write. Default: ~/.cache/cupstream-bench.",
)
@click.option("--kafka", metavar="HOST:PORT", help="Use this broker, and leave topics named bench-* on it.")
@click.option("--smoke", is_flag=True, help="Tiny sizes, which show only that it runs.")
@_size_options
def main(
    names: tuple[str, ...],
    out: Path,
    page: Path | None,
    render: bool,
    prepare: bool,
    cache: Path,
    kafka: str | None,
    smoke: bool,
    **given: Any,
) -> None:
    """Run the named sections, or all. Each replaces its own results in --out, and leaves the others'.

    The exit status is 1 if a section fails to finish. A missed target is a result.
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that brokers and workers are stopped.
    sizes = replace(SMOKE if smoke else Sizes(), **{name: size for name, size in given.items() if size})
    results = _load(out)
    if render and not (page and results):
        raise click.UsageError(f"--render needs --page, and results in {out}")
    cache.mkdir(parents=True, exist_ok=True)
    out.parent.mkdir(parents=True, exist_ok=True)
    chosen = [] if render else [name for name in SECTIONS if name in names or not names]
    for name in chosen:
        print(f"{SECTIONS[name].title} ({name})", flush=True)
        with tempfile.TemporaryDirectory(prefix="run-", dir=cache) as scratch:
            setting = Setting(sizes, cache, Path(scratch), kafka)
            if prepare:
                SECTIONS[name].prepare(setting)
                continue
            results[name] = _run(name, setting)
            out.write_bytes(msgspec.json.format(msgspec.json.encode(results)))
    if prepare:
        return
    print(f"{report.summary(results)} The results are in {out}.")
    if page:
        try:
            report.rewrite(page, results)
        except (OSError, ValueError) as error:
            raise click.ClickException(str(error)) from error
    sys.exit(any(results[name].error for name in chosen))


def _load(path: Path) -> Results:
    try:
        return msgspec.json.decode(path.read_bytes(), type=Results) if path.exists() else {}
    except msgspec.DecodeError as error:
        raise click.ClickException(f"{path} holds no results of this benchmark: {error}") from error


def _run(name: str, setting: Setting) -> Section:
    figures, failure, start = [], None, time.monotonic()
    try:
        SECTIONS[name].prepare(setting)
        os.sync()  # Or its first flush would pay for the section before it.
        for figure in SECTIONS[name].run(setting):
            figures.append(figure)
            print(report.line(figure), flush=True)
    except Exception as error:
        traceback.print_exc()
        failure = f"{type(error).__name__}: {error}"
    seconds = round(time.monotonic() - start, 1)
    print(f"  ({seconds:.0f} s)", flush=True)
    return Section(
        figures=figures,
        error=failure,
        sizes=asdict(setting.sizes),
        seconds=seconds,
        day=date.today().isoformat(),
        commit=commit(),
        machine=machine(),
    )


if __name__ == "__main__":
    main(prog_name="python -m bench")
