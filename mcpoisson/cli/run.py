"""`mcpoisson run`."""

import contextlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from mcpoisson.cli import clusters, statistic_options
from mcpoisson.cli.errors import FAILED, reader_may_leave, say
from mcpoisson.cli.show import AsJson, CsvFile, ExcelFile, Tidy, present
from mcpoisson.common import text
from mcpoisson.common.extras import optional
from mcpoisson.engine import signals
from mcpoisson.engine.entry.run import current_spec
from mcpoisson.engine.entry.solve import OutOfTime
from mcpoisson.results import files
from mcpoisson.results.loading import load
from mcpoisson.results.records.record import FINISHED
from mcpoisson.results.solution import result_of
from mcpoisson.specs import runs
from mcpoisson.specs.spec import Spec, read_spec

_OTHER_FORMATS = {
    ".json": "for text use --json",
    ".csv": "for text use --csv",
    ".xlsx": "for a workbook use --excel",
    ".html": "mcpoisson report makes a page of it",
}

SpecFile = Annotated[Path, typer.Argument(metavar="SPEC", help="A TOML spec file.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the spec: model.rate=5."),
]


def _option(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning)


def run(
    path: SpecFile,
    *,
    replications: Annotated[str | None, _option("N", "How many, such as 1e8.")] = None,
    seed: Annotated[str | None, _option("S", "Drawn and recorded if not given.")] = None,
    chunk_size: Annotated[str | None, _option("N", "Replications in each chunk.")] = None,
    workers: Annotated[str | None, _option("N", "Threads; by default one for each CPU.")] = None,
    device: Annotated[str | None, _option("NAME", "cpu, or gpu (not yet run on a GPU).")] = None,
    scheduler: clusters.Scheduler = None,
    scheduler_file: clusters.SchedulerFile = None,
    checkpoint: Annotated[Path | None, _option("FILE", "Save here, and resume from here.")] = None,
    time_limit: Annotated[str | None, _option("TIME", "Stop after this long: 90, 30m, 2h.")] = None,
    settings: Settings = None,
    out: Annotated[Path | None, _option("FILE", "Store the result, for show and report.")] = None,
    csv: CsvFile = None,
    tidy: Tidy = False,
    excel: ExcelFile = None,
    as_json: AsJson = False,
    quantiles: statistic_options.Quantiles = None,
    tail_means: statistic_options.TailMeans = None,
    return_periods: statistic_options.ReturnPeriods = None,
    exceedances: statistic_options.Exceedances = None,
    headline: statistic_options.Headline = None,
    outputs: statistic_options.Outputs = None,
) -> None:
    """Run a spec, and print its estimates with their error bars.

    \b
      mcpoisson run spec.toml --replications 1e9 --set model.rate=5
      mcpoisson run spec.toml --checkpoint run.mcp --time-limit 2h --out result.mcp

    Options win over the spec's keys. A spec that names a Python file runs that code.
    """
    options = {
        "replications": replications,
        "seed": seed,
        "chunk_size": chunk_size,
        "workers": workers,
        "device": device,
        "time_limit": time_limit,
        "show": statistic_options.names(outputs),
    }
    options |= statistic_options.chosen(
        quantiles, tail_means, return_periods, exceedances, headline
    )
    spec = read_spec(path, settings or [], options)
    keys = spec.keys
    if checkpoint is None and keys.checkpoint:
        checkpoint = spec.beside(keys.checkpoint)
    if out is None and keys.out:
        out = spec.beside(keys.out)
    _require_destinations(path, checkpoint, out, csv, excel)
    # What a model prints must not end up in the JSON.
    with contextlib.redirect_stdout(sys.stderr):
        start = runs.prepared(spec, checkpoint)
        say_what_was_read(spec)
        text.require_not_input(csv)
        text.require_not_input(excel)
        with clusters.client_for(scheduler, scheduler_file, spec) as client:
            outcome, finished = _outcome(start, client, spec)
    saved = True
    if outcome is not None:
        if out and not finished and _holds_finished(out):
            say(f"{out} holds a finished run and is kept")
            out = out.with_suffix(f".partial{out.suffix}")
            say(f"this one is in {out}")
        saved_result = _save(outcome.save, out)
        saved_table = _save(lambda to: result_of(outcome).to_csv(to, tidy=tidy), csv)
        saved_workbook = _save(outcome.to_excel, excel)
        saved = saved_result and saved_table and saved_workbook
        with reader_may_leave(sys.stdout):
            present(outcome, as_json)
    if not finished:
        advice = "run the same command to resume" if checkpoint else "--checkpoint lets it resume"
        say(f"stopped early; {advice}")
        raise typer.Exit(signals.RESUMABLE)
    if not saved:
        raise typer.Exit(FAILED)


def say_what_was_read(spec: Spec) -> None:
    for _, note in spec.files.values():
        say(f"read {note}")


def _require_destinations(
    path: Path, checkpoint: Path | None, out: Path | None, csv: Path | None, excel: Path | None
) -> None:
    named = [p.resolve() for p in (path, checkpoint, out, csv, excel) if p]
    if len(set(named)) < len(named):
        raise ValueError("the spec, --checkpoint, --out, --csv and --excel must be different files")
    if out:
        files.require_replaceable(out)
        advice = _OTHER_FORMATS.get(out.suffix.lower())
        if advice:
            say(f"note: --out writes a binary file; {advice}")
    if csv:
        files.require_exportable(csv)
    if excel:
        optional("xlsxwriter", "excel")  # now, and not after the run
        files.require_exportable(excel)


def _outcome(start: Callable[..., Any], client: Any, spec: Spec) -> tuple[Any, bool]:
    token = current_spec.set(spec.origin())
    try:
        outcome = start(client=client)
    except (signals.Interrupted, signals.Terminated) as stop:
        # A search that is cut short has no answer, and its last run is only one of its trials.
        return None if spec.keys.solve else stop.result, False
    except OutOfTime:
        return None, False
    finally:
        current_spec.reset(token)
    return outcome, result_of(outcome).stop_reason in FINISHED


def _holds_finished(path: Path) -> bool:
    if not path.exists() or not path.stat().st_size:
        return False
    return result_of(load(path)).stop_reason in FINISHED


def _save(write: Callable[[Path], None], path: Path | None) -> bool:
    """A full disk must not keep the result from being printed."""
    try:
        if path:
            write(path)
    except (OSError, TypeError, ValueError, MemoryError) as error:
        say(f"error: could not write {path}: {error}")
        return False
    return True
