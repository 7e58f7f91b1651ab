"""The ways in which the command reaches a cluster."""

import contextlib
import json
import os
import subprocess
import sys
import time

import dask
import pytest
from distributed import LocalCluster, Security

import mcpoisson as mc
from mcpoisson.engine.executors.connecting import LOOPBACK
from tests.conftest import COMMAND, WORKFLOWS

RUN = ["run", WORKFLOWS / "decay_counts.toml", "--replications", "1e5", "--json"]


@pytest.fixture(scope="module")
def expected():
    return mc.run(mc.models.HPP(10097 / 2608 / 7.5, 7.5), 1e5, seed=1910).to_dict()["outputs"]


def test_a_scheduler_file(cli, client, tmp_path, expected):
    (tmp_path / "scheduler.json").write_text(json.dumps({"address": client.scheduler.address}))
    table = f"cluster={{type='scheduler', file='{tmp_path / 'scheduler.json'}'}}"
    for options in (("--scheduler-file", "scheduler.json"), ("--set", table)):
        assert json.loads(cli(*RUN, *options).stdout)["outputs"] == expected


def test_local_processes(cli, expected):
    done = cli(*RUN, "--set", "cluster={type='local', workers=1}")
    assert json.loads(done.stdout)["outputs"] == expected


def test_a_scheduler_file_that_never_comes_is_an_error(cli):
    with dask.config.set({"distributed.comm.timeouts.connect": "300ms"}):
        assert (
            "no scheduler has written" in cli(*RUN, "--scheduler-file", "absent", status=1).stderr
        )


def test_tls_comes_from_dask_s_configuration(tmp_path, expected):
    security = Security.temporary()
    settings = {
        "CA_FILE": security.tls_ca_file,
        "CLIENT__CERT": security.tls_client_cert,
        "CLIENT__KEY": security.tls_client_key,
    }
    environment = {**os.environ, "DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True"}
    for name, text in settings.items():
        (tmp_path / name).write_text(text)
        environment[f"DASK_DISTRIBUTED__COMM__TLS__{name}"] = str(tmp_path / name)
    options = {**LOOPBACK, "protocol": "tls://", "security": security}
    with LocalCluster(n_workers=1, processes=False, **options) as cluster:
        command = [*COMMAND, *RUN, "--scheduler", cluster.scheduler_address]
        assert command[-1].startswith("tls://127.0.0.1")
        assert json.loads(subprocess.check_output(command, env=environment))["outputs"] == expected


def test_a_killed_scheduler_is_a_failure_and_no_bad_input(tmp_path):
    start = [sys.executable, "-m", "dask"]
    file, quiet = tmp_path / "scheduler.json", {"stderr": subprocess.DEVNULL}
    local = ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", f"--scheduler-file={file}"]
    command = [
        *COMMAND,
        *RUN,
        "--replications=1e13",
        local[-1],
        f"--checkpoint={tmp_path / 'run.mcp'}",
    ]
    environment = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "8s"}
    with contextlib.ExitStack() as stack:
        scheduler = stack.enter_context(
            subprocess.Popen([*start, "scheduler", "--port=0", *local], **quiet)
        )
        stack.callback(scheduler.kill)
        worker = stack.enter_context(
            subprocess.Popen([*start, "worker", "--no-nanny", "--nthreads=1", *local], **quiet)
        )
        stack.callback(worker.kill)
        while scheduler.poll() is None and not file.exists():
            time.sleep(0.05)
        run = stack.enter_context(
            subprocess.Popen(command, stderr=subprocess.PIPE, env=environment, text=True)
        )
        while run.poll() is None and not (tmp_path / "run.mcp").exists():
            time.sleep(0.05)
        scheduler.kill()
        said = run.stderr.read()
    assert run.returncode == 1, said
    assert mc.load(tmp_path / "run.mcp").stop_reason == "failed"
