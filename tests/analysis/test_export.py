"""`etcon export` and `etcon report`."""

import json
from collections import Counter
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.io import loadmat

from etcon.analysis.record.rundir import log_path
from support import etcon


def exported(result, tmp_path, *arguments):
    etcon("export", result.directory, *arguments, cwd=tmp_path, code=0)
    return result.directory / "export"


@pytest.mark.parametrize("name", ["paper", "rendezvous"])
def test_trajectories_agree_in_every_format(simulate, tmp_path, name):
    result = simulate(name, duration=2.0)
    folder = exported(result, tmp_path, "--step=0.25")
    expected = result.states(np.arange(9) / 4)
    table = np.loadtxt(folder / "trajectories.csv", delimiter=",", skiprows=1)
    assert (table[:, 1:] == expected.reshape(9, -1)).all()
    assert (np.load(folder / "trajectories.npz")["x"] == expected).all()
    assert (loadmat(folder / "trajectories.mat")["x"] == expected).all()


def test_the_trace_has_a_track_per_agent_and_an_arrow_per_message(simulate, tmp_path):
    result = simulate(duration=3.0, delay=0.01, lag=[0.01, 0.02])
    folder = exported(result, tmp_path, "--format=trace")
    events = json.loads((folder / "trace.json").read_text())["traceEvents"]
    assert Counter(event["name"] for event in events)["thread_name"] == 5
    starts, ends = ({e["id"]: e for e in events if e["ph"] == phase} for phase in "sf")
    assert len(starts) == len(result.receipts)
    for number, start in starts.items():
        assert ends[number]["ts"] - start["ts"] == pytest.approx(10_000)


def test_junit_shows_failed_skipped_and_incomplete(simulate, tmp_path):
    result = simulate(duration=3.0, law="periodic", tau=0.0, lag=[0.1, 0.1])
    log_path(result.directory, 1).write_bytes(b"")
    suite = ElementTree.parse(exported(result, tmp_path, "--format=junit") / "junit.xml").find("*")
    outcomes = {case.get("name"): [child.tag for child in case] for case in suite}
    assert outcomes["complete"] == ["error"]
    assert outcomes["detection_delay"] == ["failure"]
    assert outcomes["miet"] == ["skipped"]
    assert outcomes["rate_limit"] == []


def test_figures_for_a_paper(simulate, tmp_path):
    folder = simulate(duration=2.0).directory
    assert not (folder / "report.html").exists()
    kinds = {"pdf": b"%PDF", "svg": b"<?xml", "png": b"\x89PNG"}
    etcon("report", folder, *(f"--figures={kind}" for kind in kinds), cwd=tmp_path, code=0)
    for kind, magic in kinds.items():
        assert (folder / f"figures/delays.{kind}").read_bytes().startswith(magic)
