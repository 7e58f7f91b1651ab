"""The commands, by name."""

import atexit
import gc
from typing import Annotated

import typer

from mcpoisson._version import __version__
from mcpoisson.cli import bench, catalogue, compile, report, run, sample, show, validate
from mcpoisson.cli.errors import guarded

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"mcpoisson {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Fast, reproducible Monte Carlo for Poisson models, on Dask.

    \b
    A first run:
      mcpoisson init hpp > spec.toml    write a commented spec
      mcpoisson run spec.toml           estimates, error bars and a histogram

    Exit status: 0 done, 1 the run failed, 2 bad input, 75 stopped early and resumable.
    """


for _command in (
    catalogue.init,
    run.run,
    show.show,
    report.report,
    sample.sample,
    catalogue.models,
    catalogue.keys,
    validate.validate,
    bench.bench,
    compile.compile,
):
    app.command()(guarded(_command))


def main() -> None:
    # Imports make most of the objects, and none of the garbage; scanning them slows the start.
    gc.freeze()
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    app(prog_name="mcpoisson")
