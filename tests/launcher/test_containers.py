"""Compose and Swarm, on the real Docker engine."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest

import etcon
from support import ROOT, copy_checkout, needs, sets, shell, wait_for
from support import etcon as command
from support.images import import_base
from support.processes import CALM, assert_back, assert_sound

pytestmark = [pytest.mark.system, pytest.mark.timeout(600)]

NAME = f"etcontest{os.getpid()}"
# A build installs these from wheels/. The base has the other dependencies, which saves minutes.
INSTALLED_BY_THE_BUILD = ("msgpack", "pyzmq", "uvloop")


def works(*arguments):
    found = shutil.which(arguments[0])
    return found and subprocess.run(arguments, capture_output=True).returncode == 0


@pytest.fixture(scope="module")
def offline():
    """The variables that make a build use the stand-in base and the wheel folder."""
    needs(works("docker", "info"), "a running Docker engine")
    import_base(NAME, without=INSTALLED_BY_THE_BUILD)
    yield os.environ | {"ETCON_BASE": NAME, "ETCON_PIP_OPTIONS": "--no-index"}
    shell("docker", "image", "prune", "--all", "--force", f"--filter=label={NAME}")


@pytest.fixture(scope="module")
def wheels(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheels")
    download = [sys.executable, "-m", "pip", "download", "--quiet", "--dest", folder]
    pinned = ["--constraint", ROOT / "constraints.txt"]
    shell(*download, *pinned, "setuptools", *INSTALLED_BY_THE_BUILD)
    return folder


@pytest.fixture(scope="module")
def clone(tmp_path_factory, wheels):
    folder = copy_checkout(tmp_path_factory.mktemp("clone"))
    shutil.copytree(wheels, folder / "wheels")
    return folder


@pytest.fixture(scope="module")
def deploy(tmp_path_factory, wheels):
    shared = tmp_path_factory.mktemp("deployed") / "wheels"

    def write(engine, source, *arguments):
        folder = tmp_path_factory.mktemp(engine)
        (folder / "calm.toml").write_text(CALM)
        command("deploy", engine, source, *arguments, cwd=folder, code=0)
        folder /= "deploy"
        if not shared.exists():  # one wheel for all, so that they share the build's cache
            shutil.copytree(wheels, shutil.copytree(folder / "wheels", shared), dirs_exist_ok=True)
        shutil.copytree(shared, folder / "wheels", dirs_exist_ok=True)
        return folder

    return write


@contextmanager
def compose(folder, env, version=None):
    """Without a version, the newer that this machine has."""
    version = version or (2 if works("docker", "compose", "version") else 1)
    program = ["docker", "compose"] if version == 2 else ["docker-compose"]
    found = works(*program, "version") and shell(*program, "version", "--short").lstrip("v")
    needs(found and found.startswith("1.") == (version == 1), f"Docker Compose v{version}")
    program += ["--project-name", NAME]
    try:
        yield program
    finally:
        shell(*program, "down", "--volumes", "--timeout=1", cwd=folder, env=env)


def newest_run(folder):
    return max((folder / "runs").glob("*/"), key=lambda path: path.name, default=None)


def hosts(run):
    return {agent["host"] for agent in json.loads((run / "run.json").read_text())["agents"]}


@pytest.mark.parametrize(
    ("version", "transport", "flags"),
    [(2, "direct", []), (1, "broker", ["--exit-code-from=launcher"])],
    ids=["v2", "v1"],
)
def test_compose_up_in_a_fresh_clone(offline, clone, version, transport, flags):
    owner = 1234 if os.geteuid() == 0 else os.geteuid()
    os.chown(clone / "runs", owner, -1)
    env = offline | {"ETCON_TRANSPORT": transport}
    with compose(clone, env, version) as program:
        up = subprocess.run([*program, "up", *flags], cwd=clone, env=env, capture_output=True)
        assert up.returncode in (0, 1) and b"launcher" in up.stdout, up.stderr.decode()
        agent = shell(*program, "ps", "--all", "--quiet", "agent-1", cwd=clone, env=env).strip()
        user, image = shell("docker", "inspect", "-f{{.Config.User}} {{.Image}}", agent).split()
    printed = (up.stdout + up.stderr).decode()
    assert newest_run(clone) and "Traceback" not in printed, printed
    result = etcon.load(newest_run(clone))
    assert_sound(result.summary)
    assert result.scenario.network.transport == transport
    assert result.final == pytest.approx([0.8] * 5, abs=0.05)
    assert f"{result.verdict.upper()}:" in up.stdout.decode()
    assert up.returncode == (result.verdict == "fail" and bool(flags))
    assert len(hosts(result.directory)) == 5
    assert {path.stat().st_uid for path in result.directory.rglob("*")} == {owner}
    assert (result.directory / "report.html").exists()
    assert user == "10001:10001"
    keys = shell(
        "docker", "run", "--rm", "--network=none", "--entrypoint=sh", image, "-c", "echo /key/*"
    )
    assert keys.strip() == "/key/*"


def test_fifty_agents_in_ten_containers_of_which_one_agent_reboots(offline, deploy):
    keys = sets(graph__n=50, duration=8, faults='[{kind="crash", agent=3, at=1.0, length=1.5}]')
    folder = deploy("compose", "calm.toml", *keys, "--agents-per-container=5")
    with compose(folder, offline) as program:
        shell(*program, "up", "--exit-code-from=launcher", cwd=folder, env=offline)
    assert etcon.load(newest_run(folder)).verdict == "pass"
    assert len(hosts(newest_run(folder))) == 10
    assert_back(newest_run(folder), {3: [(1.0, 2.5)]})


def test_the_broker_s_container_runs_the_radio(offline, deploy):
    keys = sets(duration=5, graph__n=6, radio__bitrate=2000)
    folder = deploy("compose", "calm.toml", *keys, "--agents-per-container=3")
    with compose(folder, offline) as program:
        shell(*program, "up", "--exit-code-from=launcher", cwd=folder, env=offline)
    summary = etcon.load(newest_run(folder)).summary
    assert summary["checks"]["radio"]["ok"]
    assert summary["messages"]["applied"] > 0 == summary["messages"]["lost"]
    assert summary["link_latency"]["p50"] > summary["radio"]["frame_time"] == 0.1


def test_a_killed_container_leaves_a_usable_partial_result(offline, deploy):
    folder = deploy("compose", "calm.toml", *sets(duration=600))
    where = {"cwd": folder, "env": offline}
    with compose(folder, offline) as program:
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        up = subprocess.Popen([*program, "up", "--exit-code-from=launcher"], **where, **quiet)
        try:
            logs = "runs/*/logs/agent-3.msgpack"
            wait_for(lambda: any(p.stat().st_size > 1500 for p in folder.glob(logs)), "logs", 120)
            shell(*program, "kill", "agent-3", **where)
            assert up.wait(120) == 3
        finally:
            up.kill()
    summary = json.loads((newest_run(folder) / "summary.json").read_text("utf-8"))
    assert summary["verdict"] == "incomplete"
    assert "Agent 3" in summary["headline"]
    assert summary["checks"]["replay"]["ok"]
    assert summary["agents"][2]["broadcasts"] > 0


@pytest.fixture
def swarm(offline):
    state = shell("docker", "info", "--format={{.Swarm.LocalNodeState}}").strip()
    needs(state == "inactive", "an engine that is in no swarm yet")
    had_bridge = works("docker", "network", "inspect", "docker_gwbridge")
    shell("docker", "swarm", "init", "--advertise-addr=127.0.0.1", "--listen-addr=127.0.0.1")
    yield
    subprocess.run(["docker", "stack", "rm", NAME], capture_output=True)
    shell("docker", "swarm", "leave", "--force")
    label = f"--filter=label=com.docker.stack.namespace={NAME}"
    wait_for(lambda: not shell("docker", "ps", "--all", "--quiet", label), "the tasks to go")
    if not had_bridge:
        subprocess.run(["docker", "network", "rm", "docker_gwbridge"], capture_output=True)


def test_a_stack_on_a_swarm_of_one_node(offline, deploy, swarm):
    folder = deploy("swarm", "calm.toml")
    arguments = [f"--build-arg=BASE={NAME}", "--build-arg=PIP_OPTIONS=--no-index"]
    shell("docker", "build", *arguments, f"--tag={NAME}-stack", folder)
    env = offline | {"ETCON_IMAGE": f"{NAME}-stack"}
    stack = ["--resolve-image=never", "--compose-file=stack.yml", NAME]
    shell("docker", "stack", "deploy", *stack, cwd=folder, env=env)

    def finished():
        tasks = shell(
            "docker", "stack", "ps", "--no-trunc", "--format={{.CurrentState}} {{.Error}}", NAME
        )
        assert "Rejected" not in tasks
        return list(folder.glob("runs/*/summary.json"))

    wait_for(finished, "the stack's verdict", 180)
    assert_sound(etcon.load(newest_run(folder)).summary)
    assert len(hosts(newest_run(folder))) == 5
