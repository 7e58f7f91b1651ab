"""`mcpoisson validate`."""

import json
from typing import Annotated, Any

import typer

from mcpoisson.cli import clusters
from mcpoisson.cli.errors import FAILED, say
from mcpoisson.cli.show import AsJson
from mcpoisson.common import checks
from mcpoisson.engine.driver import worker_wait
from mcpoisson.engine.executors.worker_monitor import WorkerMonitor
from mcpoisson.gpu import devices
from mcpoisson.results.displays import terminal
from mcpoisson.sampling.poisson.registry import METHODS
from mcpoisson.specs import values

Methods = Annotated[
    list[str] | None, typer.Option("--method", metavar="NAME", help="Only this one; repeatable.")
]


def validate(
    methods: Methods = None,
    draws: Annotated[str, typer.Option(metavar="N", help="For each method and rate.")] = "4e6",
    seed: Annotated[str, typer.Option(metavar="S", help="Of the draws.")] = "0",
    device: Annotated[
        str, typer.Option(metavar="NAME", help="cpu, or gpu (not yet run on a GPU).")
    ] = "cpu",
    scheduler: clusters.Scheduler = None,
    scheduler_file: clusters.SchedulerFile = None,
    as_json: AsJson = False,
) -> None:
    """Check the samplers on this machine or a cluster.

    Runs Philox's known answers on every worker; tests each method's fit, tails, mean, dispersion,
    skewness and low bits, and the fit of a stream's other laws; and tests independence between
    chunks, seeds and calls. Exits with 1 if anything fails, which sound samplers do about once in a
    million runs.
    """
    from mcpoisson.cli.validation import suite

    checks.choice("--device", device, devices.NAMES)
    names = methods or [name for name, m in METHODS.items() if m.on_gpu or device == "cpu"]
    chosen = [METHODS[checks.choice("--method", name, METHODS)] for name in names]
    draw_count = values.count("--draws", draws, suite.MIN_DRAWS)
    root_seed = values.seed("--seed", seed)
    with clusters.client_for(scheduler, scheduler_file) as client:
        if client and not WorkerMonitor(client, device).status(afresh=True).slots:
            say("waiting for workers to join the cluster")
            client.wait_for_workers(1, worker_wait())
        findings = suite.validate(
            chosen, draw_count, root_seed, device, client, other_laws=not methods
        )
    failed = [finding for finding in findings if not finding.passed]
    if as_json:
        print(json.dumps({"passed": not failed, "checks": [f._asdict() for f in findings]}))
    else:
        groups: dict[tuple[str, str], list[Any]] = {}
        for finding in findings:
            groups.setdefault((finding.subject, finding.test), []).append(finding)
        terminal.print_table([_row(group) for group in groups.values()])
        print(f"\n{len(findings) - len(failed)} passed, {len(failed)} failed")
    if failed:
        raise typer.Exit(FAILED)


def _row(findings: list[Any]) -> dict[str, str]:
    worst = min(findings, key=lambda finding: finding.p)
    return {
        "subject": worst.subject,
        "test": worst.test,
        "cases": str(len(findings)),
        "least p": f"{worst.p:.2g}",
        "at": worst.case,
        "verdict": "ok" if all(finding.passed for finding in findings) else "FAILED",
    }
