"""Real processes, when nothing goes wrong by accident."""

import json
import os
import pty
import shutil
import subprocess
import sys
from contextlib import suppress

import numpy as np
import psutil
import pytest

import etcon
from support import ETCON, ROOT, etcon_json, finding, read_csv, sets
from support.logs import of_kind, read_records
from support.processes import assert_sound

pytestmark = pytest.mark.processes


def test_the_papers_agents_reach_the_average(lab):
    lab.start("run", "paper", "--out=run", "--json").summary()
    summary = etcon.load("run").summary
    assert_sound(summary)
    assert [agent["x"] for agent in summary["agents"]] == pytest.approx([0.8] * 5, abs=0.05)
    assert summary["spread"] < 1e-3
    assert summary["detection_delay"]["p50"] > 0
    assert len({agent["pid"] for agent in lab.manifest()["agents"]}) == 5
    assert (lab.folder / "run/report.html").exists()
    assert not (lab.folder / "run/output.txt").exists()
    # The drift identity holds to rounding, and there is a drift for it to explain.
    assert abs(summary["drift"]["unexplained"]) < 1e-12 < 1e-9 < abs(summary["drift"]["total"])


def test_twenty_runs_in_a_row_lose_no_first_message(lab):
    script = (
        "import etcon, psutil\n"
        "for seed in range(20):\n"
        "    etcon.run('calm.toml', n=12, seed=seed, duration=0.5, out=str(seed), report=False)\n"
        "    assert not psutil.Process().children()\n"
    )
    lab.start("-c", script, program=[sys.executable]).end(0, timeout=240)
    for seed in range(20):
        summary = json.loads((lab.folder / f"{seed}/summary.json").read_bytes())
        counts = summary["messages"]
        assert summary["verdict"] == "pass"
        assert counts["applied"] + counts["in_flight"] == counts["sent"] > 0


def test_two_runs_at_once_do_not_hear_each_other(lab):
    runs = [lab.run(*sets(graph__n=12, seed=seed), out=f"run-{seed}") for seed in range(2)]
    for run in runs:
        assert run.summary(0)["rejected_frames"] == 0


@pytest.mark.parametrize("transport", ["direct", "broker"])
@pytest.mark.parametrize("portable", ["0", "1"], ids=["linux", "portable"])
def test_each_transport_on_each_platform_path(lab, transport, portable):
    run = lab.run(*sets(network__transport=transport, duration=1), env={"ETCON_PORTABLE": portable})
    assert run.summary(0)["messages"]["applied"] > 0
    result = etcon.load("run")
    links = {(int(row["receiver"]), int(row["sender"])) for row in result.receipts}
    assert links == {(i, j) for i, j, _ in result.scenario.edges}


@pytest.mark.parametrize("mode", ["sleep", "precise"])
def test_nothing_is_sent_early(lab, mode):
    run = lab.run(*sets(timing__mode=mode, timing__pin="true", speed=0.5, duration=1))
    run.summary(0)
    sent = etcon.load("run").broadcasts
    triggered = sent[sent["cause"] == "trigger"]
    assert len(triggered) > 5
    assert (triggered["t"] >= triggered["t_due"]).all()
    crowded = mode == "precise" and len(os.sched_getaffinity(0)) < 5
    assert ("too few cores" in run.text(1)) == crowded


def test_the_limiter_holds_on_the_real_clock(lab):
    summary = lab.run(*sets(agents__delta=0.1, agents__sigma=0.3, agents__tau=0.35)).summary(1)
    assert summary["checks"]["rate_limit"]["ok"]
    assert finding(summary, "limiter")


@pytest.mark.parametrize("keys", [{"timing__lag": "[0.6, 0.6]"}, {"timing__poll": 0.7}])
def test_injected_delay_above_delta_fails(lab, keys):
    assert finding(lab.run(*sets(**keys)).summary(1), "injected_lag")


def test_no_real_clock_meets_a_delta_of_zero(lab):
    run = lab.run("--duration=1", source="paper-printed")
    delays = run.summary(1)["detection_delay"]
    assert delays["misses"] == delays["samples"] > 0
    assert "no real clock" in run.text(1)


@pytest.mark.parametrize("transport", ["direct", "broker"])
def test_a_seed_drops_the_same_messages_in_both_drivers(lab, simulate, transport):
    links = {"delay": 0.02, "jitter": 0.01, "loss": 0.3, "burst": 2, "transport": transport}
    summary = lab.run(*sets(**{f"network__{k}": v for k, v in links.items()})).summary(0)
    assert abs(summary["drift"]["unexplained"]) < 1e-12
    simulated = simulate("calm.toml", network=links, duration=20.0).directory
    assert summary["messages"]["emulated_loss"] > 0
    for agent in range(1, 6):
        real, virtual = (read_records(folder, agent) for folder in (lab.folder / "run", simulated))
        lost = {tuple(r[2:4]) for r in of_kind(virtual, "skip") if r[4] == "lost"}
        assert {tuple(r[2:4]) for r in of_kind(real, "skip") if r[4] == "lost"} <= lost
        assert lost.isdisjoint(tuple(r[2:4]) for r in of_kind(real, "apply"))


def test_keep_average_ends_on_the_average_also_after_a_partition(lab):
    keys = sets(network__keep_average="true", speed=2, duration=30)
    plain = lab.run(*keys, source="paper", out="plain")
    parted = lab.run("--speed=4", "--duration=60", source="partition", out="parted")
    for run in (plain, parted):
        assert_sound(run.summary())
    assert np.abs(etcon.load("plain").final - 0.8).max() < 1e-6
    assert np.abs(etcon.load("parted").final - 0.8).max() < 1e-5
    assert parted.summary()["messages"]["emulated_loss"] > 0


@pytest.mark.parametrize(
    "keys",
    [
        {"agents__dimension": 3, "disturbance__noise_variance": 0.1},
        {"disturbance__sine": 0.5, "disturbance__mode": "measured"},
        {"disturbance__function": "mine.py:drag"},
        {"agents__law": "credit_law.py:Credit"},
        {"agents__law": "dynamic"},
    ],
    ids=["noisy vectors", "measured", "function", "plug-in", "dynamic"],
)
def test_the_research_features_in_real_processes(lab, keys):
    shutil.copy(ROOT / "examples/credit_law.py", lab.folder)
    (lab.folder / "mine.py").write_text("def drag(t, x):\n    return -0.3 * x\n")
    summary = lab.run(*sets(**keys, duration=3)).summary(0)
    assert summary["detection_delay"]["samples"] > 0


def test_a_local_run_opens_no_port_loads_no_numpy_into_agents_and_prints_plain_lines(lab):
    run = lab.run(*sets(network__transport="broker", duration=3))
    lab.wait_until(0.0)
    assert not any(process.net_connections("inet") for process in lab.alive())
    libraries = [region.path for region in psutil.Process(lab.pid(1)).memory_maps()]
    assert any("uvloop" in path for path in libraries)
    assert not any("numpy" in path for path in libraries)
    shown = run.end(0)
    assert "of 3 s, spread" in shown
    assert "\x1b" not in shown


def test_a_real_sweep(lab):
    lab.start("sweep", "calm.toml", "--vary=duration=0.5,1.0", "--real", "--out=out").end(0)
    assert all(float(row["worst_delay"]) > 1e-6 for row in read_csv(lab.folder / "out/sweep.csv"))


def test_the_live_view_on_a_terminal(lab):
    terminal, side = pty.openpty()
    command = [*ETCON, "run", "calm.toml", "--no-report", *sets(graph__n=12)]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(command, stderr=side, stdout=subprocess.DEVNULL, env=environment) as run:
        os.close(side)
        shown = b""
        with suppress(OSError):  # how a terminal says that its other side has closed
            while chunk := os.read(terminal, 65536):
                shown += chunk
    os.close(terminal)
    assert run.returncode == 0
    for words in ("of 2 s, spread", "worst delay", "The 8 of 12 nearest their deadlines"):
        assert words in shown.decode()


def test_calibrate_gives_settings_that_the_design_rule_accepts(lab):
    advice = etcon_json("calibrate", "paper", "--duration=1", cwd=lab.folder)
    assert advice["samples"] > 0
    assert 0 < advice["miss_rate_bound"] < 1
    scenario = etcon.scenario("paper", **{key: advice[key] for key in ("delta", "sigma", "speed")})
    assert scenario.delta[0] / scenario.speed >= 1.999 * advice["delay"]["max"]
    assert not scenario.warnings
