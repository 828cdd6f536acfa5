"""Programs and boards among real agents."""

import os
import pty
import shlex
import shutil
import signal
import subprocess
import sys
import tty
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import psutil
import pytest

import etcon
from support import ROOT, failed, needs, read_csv, sets, shell, wait_for
from support.firmware import build
from support.processes import FOREVER, free_port

pytestmark = pytest.mark.processes

# Answers as a device does, up to its first send.
BEGIN = "read a; read a; while [ $a != prepare ]; do read a; done; echo ready; read a; "
BEGIN += "echo 3,0,send,,0; "


@pytest.fixture(scope="module")
def firmware(tmp_path_factory):
    return build("host", tmp_path_factory.mktemp("firmware"))


def script(text):
    return "--device=3=" + shlex.join(["sh", "-c", text])


def rows(lab, event, agent=3):
    logged = read_csv(lab.folder / "run" / "logs" / f"agent-{agent}.csv")
    return [row for row in logged if row["event"] == event]


def output(lab):
    return (lab.folder / "run" / "output.txt").read_text()


def test_the_firmware_takes_two_places_on_links_that_delay_lose_and_part(lab, firmware):
    cut = "[{kind='partition', agents=[3], at=1.0, length=1.0}]"
    links = sets(duration=4, faults=cut, network__delay=0.1, network__loss=0.2)
    talkative = script(f"echo booting; echo warning >&2; exec {firmware}")
    summary = lab.run(talkative, f"--device=4={firmware}", *links).summary(0)
    assert lab.manifest()["devices"] == [3, 4]
    assert sorted(output(lab).splitlines()) == ["agent 3: booting", "agent 3: warning"]
    assert summary["agents"][2]["triggers"] > 0
    assert summary["messages"]["lost"] == 0

    applied = [record for record in lab.logged(3) if record[0] == "apply"]
    neighbours = len(etcon.scenario("calm.toml").rows[2].weights)
    heard = [float(row["value"]) for row in rows(lab, "receive")[neighbours:]]
    assert heard == pytest.approx([record[5] for record in applied], rel=1e-6)
    assert applied and all(t - sent >= 0.1 for _, t, _, _, sent, *_ in applied)
    assert not any(1.0 <= sent < 2.0 for _, _, _, _, sent, *_ in applied)
    assert any(record[0] == "skip" and record[4] == "lost" for record in lab.logged(3))


@pytest.mark.system
def test_a_cortex_m_takes_part_through_its_uart(lab, tmp_path):
    tools = shutil.which("arm-none-eabi-gcc") and shutil.which("qemu-system-arm")
    specs = tools and shell("arm-none-eabi-gcc", "-print-file-name=picolibc.specs").strip()
    needs(
        specs and Path(specs).is_file(),
        "gcc-arm-none-eabi, picolibc-arm-none-eabi and qemu-system-arm",
    )
    image = build("cortex-m", tmp_path)
    assert not {"malloc", "sbrk"} & set(shell("arm-none-eabi-nm", image).split())
    qemu = "qemu-system-arm -M mps2-an386 -display none -monitor none -nic none -serial stdio"
    summary = lab.run(f"--device=3={qemu} -kernel {image}", "--duration=3").summary(0)
    assert summary["agents"][2]["triggers"] > 0


def test_a_board_that_resets_on_a_serial_port_joins_from_another_host(lab, firmware):
    board, port = pty.openpty()
    tty.setraw(port)
    # Its boot loader swallows the first greeting.
    booting = f"while read a && [ $a != prepare ]; do :; done; exec {firmware}"
    with subprocess.Popen(["sh", "-c", booting], stdin=board, stdout=board) as program:
        try:
            url = f"tcp://127.0.0.1:{free_port()}"
            launcher = lab.run(f"--listen={url}")
            others = lab.start("agent", f"--join={url}", "--count=4")
            device = f"--device=serial:{os.ttyname(port)}@57600"
            lab.start("agent", f"--join={url}", "--id=3", device).end(0)
            others.end(0)
            assert launcher.summary(0)["agents"][2]["broadcasts"] > 0
            assert lab.manifest()["devices"] == [3]
        finally:
            program.kill()
            os.close(board)
            os.close(port)


def test_a_device_holds_its_place_in_a_formation_and_drops_a_crashed_neighbour(lab, firmware):
    (lab.folder / "fleet.toml").write_text("""
        duration = 6.0
        graph.edges = [[2, 1, 1.0], [3, 1, 1.2], [3, 2, 0.3]]
        agents = {x0 = [[0, 0], [9, 9], [2, 1]], sigma = 0.9, delta = 0.4}
        task = {leaders = [1], formation = [[0, 0], [1, 0], [0, -1]]}
        network.timeout = 2.5
        radio.kind = "802.15.4"
        faults = [{kind = "crash", agent = 2, at = 0.1}]
    """)
    summary = lab.run(f"--device=3={firmware}", source="fleet.toml").summary(0)
    assert [row["peer"] for row in rows(lab, "drop")] == ["2"]
    assert summary["agents"][2]["x"] == pytest.approx([0, -1], abs=0.1)


def test_a_pause_of_the_device_is_pinned_on_it(lab, firmware):
    launcher = lab.run(f"--device=3={firmware}", "--duration=4")
    lab.wait_until(0.1, agent=3)
    (device,) = [p for p in lab.alive() if p.cmdline() == [str(firmware)]]
    device.suspend()
    lab.wait_until(3.0, agent=3)
    device.resume()
    summary = launcher.summary(1)
    assert "detection_delay" in failed(summary)
    assert [agent["id"] for agent in summary["agents"] if agent["misses"]] == [3]


@pytest.mark.parametrize(
    ("device", "reason"),
    [
        (script("echo hello; sleep 600"), "did not answer `prepare` with `ready` within 2 s"),
        (script(BEGIN + "sleep 600"), "did not answer `receive` with a row within 2 s"),
        (script(BEGIN + "yes 3,1,send,,0"), "flooded"),
        (script(BEGIN + "echo 3,1,send,,nan; sleep 600"), "'nan' is not a number"),
        (script(BEGIN + "sleep 600 & echo oops; kill -SEGV $$"), "(SIGSEGV). Its last output"),
        ("--device=3=serial:./absent", "./absent cannot be opened"),
    ],
    ids=["mute", "frozen", "flood", "rubbish", "dies", "no port"],
)
def test_a_device_that_misbehaves_leaves_the_run_incomplete(lab, device, reason):
    patience = sets(timing__patience=2) if "within" in reason else []
    summary = lab.run(device, FOREVER, *patience).summary(3)
    assert "agent 3" in summary["headline"].lower() and reason in summary["headline"]
    assert not lab.alive()


def test_a_killed_launcher_leaves_not_even_a_stubborn_device(lab, firmware):
    launcher = lab.run(
        script(f"trap '' TERM HUP; setsid sleep 600 & {firmware}; sleep 600"), FOREVER
    )
    lab.wait_until(0.1, agent=3)
    assert "sleep" in map(psutil.Process.name, lab.alive())
    launcher.send_signal(signal.SIGKILL)
    wait_for(lambda: not lab.alive(), "every process to end")


def test_controllers_bring_the_robots_of_another_simulator_together():
    needs(find_spec("irsim"), "the package ir-sim")
    said = shell(sys.executable, ROOT / "examples" / "ir-sim" / "rendezvous.py")
    ends = [line.partition("(")[2].rstrip(").") for line in said.splitlines() if "ended" in line]
    # The mean of the scenario's four starting points.
    np.testing.assert_allclose(np.loadtxt(ends, delimiter=","), [[3.0, 2.875]] * 4, atol=0.1)
    assert "PASS" in said
