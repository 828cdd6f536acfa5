"""`etcon export` and `etcon report`."""

import json
from collections import Counter
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.io import loadmat
from typer.testing import CliRunner

from etcon.analysis.record.rundir import log_path
from etcon.cli.app import app
from support import read_csv


def command(*arguments):
    done = CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == 0, done.output


def exported(result, *arguments):
    command("export", result.directory, *arguments)
    return result.directory / "export"


@pytest.mark.parametrize("name", ["paper", "rendezvous"])
def test_trajectories_agree_in_every_format(simulate, name):
    result = simulate(name, duration=2.0)
    folder = exported(result, "--step=0.25")
    expected = result.states(np.arange(9) / 4)
    table = np.loadtxt(folder / "trajectories.csv", delimiter=",", skiprows=1)
    assert (table[:, 1:] == expected.reshape(9, -1)).all()
    assert (np.load(folder / "trajectories.npz")["x"] == expected).all()
    assert (loadmat(folder / "trajectories.mat")["x"] == expected).all()


def trace_of(result):
    text = (exported(result, "--format=trace") / "trace.json").read_text()
    return json.loads(text, parse_constant=pytest.fail)["traceEvents"]


def test_each_arrow_leads_from_its_broadcast_to_its_receipt(simulate):
    result = simulate(duration=3.0, delay=0.01, lag=[0.01, 0.02])
    events = trace_of(result)
    assert Counter(event["name"] for event in events)["thread_name"] == 5
    starts = {event["bind_id"]: event for event in events if event.get("flow_out")}
    ends = [event for event in events if event.get("flow_in")]
    assert (len(starts), len(ends)) == (len(result.broadcasts), len(result.receipts))
    for end in ends:
        start = starts[end["bind_id"]]
        assert start["name"] in ("trigger", "heartbeat")
        assert (start["tid"], start["args"]["seq"]) == (end["args"]["sender"], end["args"]["seq"])
        assert end["ts"] - start["ts"] - start["dur"] == pytest.approx(10_000)


def test_a_fleet_is_exported_with_true_positions_and_what_befell_it(simulate):
    starts, turned = [[0, 0], [3, 1], [5, -1]], [0.0, 1.0, 2.0]
    result = simulate(
        {
            "duration": 6.0,
            "graph": {"kind": "ring", "n": 3},
            "agents": {"x0": starts},
            "task": {"leaders": [1], "formation": "line", "spacing": 2.0},
            "plant": {"kind": "unicycle", "heading": turned},
            "network": {"timeout": 1.5},
            "faults": [{"kind": "crash", "agent": 3, "at": 1.0, "length": 3.0}],
        }
    )
    events = trace_of(result)
    moments = {(e["name"], e["tid"]): e["ts"] / 1e6 for e in events if e["ph"] == "i"}
    assert (moments["crash", 3], moments["boot", 3]) == (1, 4)
    assert 1 < moments["time-out", 2] <= 2.5 < 4 <= moments["heard again", 2]
    first = next(e for e in events if e["tid"] == 2 and e.get("flow_out"))
    sent = result.states((first["ts"] + first["dur"]) / 1e6)[1]
    assert first["args"]["value"] == pytest.approx(sent)

    folder = exported(result)
    for arrays in (np.load(folder / "trajectories.npz"), loadmat(folder / "trajectories.mat")):
        assert arrays["x"][0].tolist() == arrays["x_hat"][0].tolist() == starts
        assert arrays["target"].tolist() == [[0, 0], [2, 0], [4, 0]]
        assert arrays["heading"][0, 1:].tolist() == turned[1:]
        assert arrays["leaders"].ravel().tolist() == [1]
        assert arrays["outages"].tolist() == [[3, 1, 4]]
        assert arrays["drops"][:, :2].tolist() == [[2, 3]]
    row = read_csv(folder / "trajectories.csv")[0]
    assert (row["x3[1]"], row["heading3"]) == ("5.0", "2.0")


def test_junit_shows_failed_skipped_and_incomplete(simulate):
    result = simulate(duration=3.0, law="periodic", tau=0.0, lag=[0.1, 0.1])
    log_path(result.directory, 1).write_bytes(b"")
    suite = ElementTree.parse(exported(result, "--format=junit") / "junit.xml").find("*")
    cases = {case.get("name"): case for case in suite.iter("testcase")}
    tags = {name: [child.tag for child in case[:-1]] for name, case in cases.items()}
    assert tags["complete"] == ["error"]
    assert tags["detection_delay"] == ["failure"]
    assert tags["miet"] == ["skipped"]
    assert tags["rate_limit"] == []
    assert suite.get("tests") == str(len(cases))


def test_junit_has_the_outcome_and_the_titles(simulate):
    result = simulate()
    suite = ElementTree.parse(exported(result, "--format=junit") / "junit.xml").find("*")
    properties = {each.get("name"): each.get("value") for each in suite.iter("property")}
    assert (properties["verdict"], properties["outcome"]) == ("pass", "agreed")
    for name, check in result.summary["checks"].items():
        assert suite.findtext(f"testcase[@name='{name}']/system-out") == check["title"]


@pytest.mark.slow
def test_figures_for_a_paper(simulate):
    folder = simulate(duration=2.0).directory
    assert not (folder / "report.html").exists()
    kinds = {"pdf": b"%PDF", "svg": b"<?xml", "png": b"\x89PNG"}
    command("report", folder, *(f"--figures={kind}" for kind in kinds))
    for kind, magic in kinds.items():
        assert (folder / f"figures/delays.{kind}").read_bytes().startswith(magic)
