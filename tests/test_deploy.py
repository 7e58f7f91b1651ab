"""The templates in deploy/. `.ci/run` installs the validators that the marked tests need."""

import itertools
import json
import os
import shlex
import subprocess
import sys
import time
from pathlib import Path

import pytest
import typer.main
import yaml

import mcpoisson as mc
from mcpoisson.cli.app import app
from tests.conftest import COMMAND, ROOT, WORKFLOWS

DEPLOY, BIN = ROOT / "deploy", Path(sys.executable).parent


def documents(name):
    return list(yaml.safe_load_all((DEPLOY / name).read_text()))


def dask_jobs():
    import jsonpatch

    (job,), (patch,) = documents("kubernetes/daskjob.yaml"), documents("kubernetes/gpu.patch.yaml")
    return job, jsonpatch.apply_patch(job, patch)


def values_of(key, node):
    if isinstance(node, dict) and key in node:
        yield node[key]
    for child in (
        node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    ):
        yield from values_of(key, child)


def passes(*command):
    return subprocess.run(command, check=False).returncode == 0


def script(folder, name, text):
    (folder / name).write_text(f"#!/bin/bash\n{text}\n")
    (folder / name).chmod(0o755)


@pytest.fixture
def tools(tmp_path, monkeypatch):
    """A folder for mocks, in front of the PATH."""
    (folder := tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", os.pathsep.join(map(str, (folder, BIN, os.environ["PATH"]))))
    return folder


def test_no_template_publishes_a_port():
    compose = documents("compose.yaml") + documents("compose.gpu.yaml")
    assert not [*values_of("ports", compose), *values_of("network_mode", compose)]
    assert compose[0]["networks"]["cluster"]["internal"]
    manifests = [documents(path) for path in (DEPLOY / "kubernetes").iterdir()]
    assert set(values_of("type", manifests)) == {"ClusterIP"}
    assert not [*values_of("hostPort", manifests), *values_of("hostNetwork", manifests)]


def test_every_command_in_a_template_parses():
    from distributed.cli import dask_scheduler, dask_worker

    trees = [documents(path) for path in DEPLOY.rglob("*.yaml")]
    unit = (
        (DEPLOY / "systemd/mcpoisson@.service")
        .read_text()
        .partition("ExecStart=/opt/mcpoisson/bin/")[2]
    )
    commands = [
        *values_of("command", trees),
        *values_of("args", trees),
        shlex.split(unit.splitlines()[0]),
    ]
    parsers = {
        "run": typer.main.get_command(app).commands["run"],
        "scheduler": dask_scheduler.main,
        "worker": dask_worker.main,
    }
    known = [command for command in commands if isinstance(command, list) and command[1] in parsers]
    assert len(known) == 9
    for _, name, *arguments in known:
        parsed = parsers[name].make_context(name, arguments).params
        assert (
            name != "run"
            or "%i" in str(parsed["path"])
            or (WORKFLOWS / Path(parsed["path"]).name).exists()
        )


def test_the_image_copies_what_exists():
    lines = [line.split() for line in (DEPLOY / "Dockerfile").read_text().splitlines()]
    copied = {source for line in lines if line[:1] == ["COPY"] for source in line[1:-1]}
    allowed = {
        line[1:]
        for line in (DEPLOY / "Dockerfile.dockerignore").read_text().split()
        if line[0] == "!"
    }
    assert copied == allowed
    assert all((ROOT / source).exists() for source in copied)


def test_the_cron_job_counts_a_resumable_stop_as_success():
    wrapper = next(values_of("command", documents("kubernetes/cronjob.yaml")))
    assert [passes(*wrapper, "sh", "-c", f"exit {status}") for status in (0, 75, 1)] == [
        True,
        True,
        False,
    ]


@pytest.mark.parametrize(("signal", "requeued"), [("USR1", "requeue 7\n"), ("TERM", "")])
def test_the_batch_script_saves_and_requeues_unless_cancelled(tmp_path, tools, signal, requeued):
    script(tools, "scontrol", 'echo "$@" >&3')
    (spec := tmp_path / "my spec.toml").write_text((WORKFLOWS / "decay_counts.toml").read_text())
    command = [
        "bash",
        "-c",
        'SLURM_JOB_ID=7 exec bash "$@" 3>&1 1>&2',
        "-",
        DEPLOY / "slurm/run.sbatch",
        spec,
        "--replications=1e12",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as job:
        while job.poll() is None and not (tmp_path / "my spec.checkpoint.mcp").exists():
            time.sleep(0.05)
        assert passes("bash", "-c", f"kill -{signal} {job.pid}")
        assert job.stdout.read() == requeued
    assert job.returncode == 75
    assert mc.load(tmp_path / "my spec.mcp").stop_reason == "terminated"


def test_the_slurm_spec_as_shipped_submits_jobs_and_replaces_those_that_end(tmp_path, tools):
    """The mock runs only the first job, which dies, and the ninth; and two workers of their 16."""
    script(
        tools,
        "sbatch",
        f"""cd {tmp_path}; job=0; until mkdir turn-$job 2>/dev/null; do job=$((job + 1)); done
        cp "$1" job-$job
        [ $job = 0 -o $job = 8 ] && sed 's/--nworkers 16/--nworkers 2/' job-$job >script-$job &&
            {{ SLURM_JOB_ID=$job setsid bash script-$job >log-$job 2>&1 & }}
        echo "Submitted batch job $job" """,
    )
    script(tools, "scancel", "true")  # the workers leave with their scheduler
    (tmp_path / "dying.py").write_text(
        "import os, signal\n"
        "def severity(rng, size):\n"
        "    if os.environ.get('SLURM_JOB_ID') == '0':\n"
        "        os.killpg(0, signal.SIGKILL)\n"
        "    return rng.exponential(1, size)\n"
    )
    (spec := tmp_path / "spec.toml").write_text((DEPLOY / "slurm/jobqueue.toml").read_text())
    settings = [
        "interface=lo",
        "death_timeout=60",
        'worker_extra_args=["--dashboard-address=127.0.0.1:0"]',
    ]
    options = [word for setting in settings for word in ("--set", f"cluster.{setting}")]
    done = subprocess.run(
        [
            *COMMAND,
            "run",
            spec,
            "--replications=1e4",
            "--set=model.severity=dying.py:severity",
            *options,
        ],
        capture_output=True,
        text=True,
        env=os.environ | {"DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT": "1s"},
    )
    assert done.returncode == 0, done.stderr
    assert "waiting for workers" in done.stderr
    assert len(list(tmp_path.glob("job-*"))) == 9
    assert "--nworkers 16" in (tmp_path / "job-8").read_text()
    model = mc.models.CompoundPoisson(100, lambda rng, size: rng.exponential(1, size))
    assert mc.load(tmp_path / "jobqueue.mcp") == mc.run(model, 1e4, seed=1)


def test_workers_are_told_their_container_s_memory():
    manifests = documents("kubernetes/daskjob.yaml") + documents("kubernetes/gpu.patch.yaml")
    containers = [*itertools.chain(*values_of("containers", manifests)), manifests[1][-1]["value"]]
    workers = [container for container in containers if container["name"] == "worker"]
    assert len(workers) == 2
    for worker in workers:
        assert worker["command"][-2:] == [
            "--memory-limit",
            worker["resources"]["limits"]["memory"] + "B",
        ]


@pytest.mark.deploy
def test_compose_files_follow_their_schema(tmp_path):
    check = BIN / "check-jsonschema", "--builtin-schema", "vendor.compose-spec"
    assert passes(*check, DEPLOY / "compose.yaml", DEPLOY / "compose.gpu.yaml")
    (tmp_path / "bad.yaml").write_text(
        (DEPLOY / "compose.yaml").read_text().replace("init:", "inti:")
    )
    assert not passes(*check, tmp_path / "bad.yaml")


@pytest.mark.deploy
@pytest.mark.parametrize("name", ["base.yaml", "cronjob.yaml"])
def test_built_in_kubernetes_kinds_are_valid(tmp_path, name):
    check, path = (BIN / "kubernetes-validate", "--strict"), DEPLOY / "kubernetes" / name
    assert passes(*check, path)
    (tmp_path / name).write_text(path.read_text().replace("resources:", "resorces:"))
    assert not passes(*check, tmp_path / name)


@pytest.mark.deploy
def test_dask_jobs_follow_the_operator_s_definition():
    import jsonschema

    def closed(node):
        """Kubernetes would drop an unknown key in silence."""
        return (
            {**node, "additionalProperties": False}
            if node.get("type") == "object" and "properties" in node
            else node
        )

    crd = yaml.safe_load(
        next(Path(os.environ["DASK_KUBERNETES"]).rglob("crds/daskjob.yaml")).read_text()
    )
    schema = json.loads(
        json.dumps(crd["spec"]["versions"][0]["schema"]["openAPIV3Schema"]["properties"]["spec"]),
        object_hook=closed,
    )
    validator = jsonschema.Draft7Validator(schema)
    for job in dask_jobs():
        validator.validate(job["spec"])
        assert not validator.is_valid(
            json.loads(json.dumps(job["spec"]).replace('"image"', '"imgae"'))
        )


@pytest.mark.deploy
def test_systemd_units_verify(tmp_path):
    def verified(old, new):
        for unit in (DEPLOY / "systemd").iterdir():
            text = unit.read_text().replace("/opt/mcpoisson/bin", str(BIN)).replace(old, new)
            (tmp_path / unit.name.replace("@", "@risk")).write_text(text)
        return passes("systemd-analyze", "verify", "--recursive-errors=no", *tmp_path.iterdir())

    assert verified("Nice", "Nice")
    assert not verified("Nice", "Nize")


@pytest.mark.deploy
def test_shell_scripts_pass_shellcheck():
    assert passes(
        "shellcheck",
        DEPLOY / "slurm/run.sbatch",
        *(ROOT / ".ci" / name for name in ("run", "installs", "slurm")),
    )
