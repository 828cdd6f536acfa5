"""Users' names stay text wherever they go."""

import json
from xml.etree import ElementTree

import pytest
import yaml

import etcon
from support import etcon as command
from support import read_csv

NAMES = ["<script>", "=1+1", 'a"; b', "[bold]$x_$", "\x1b[2J${HOME}"]


@pytest.fixture
def source(tmp_path):
    scenario = etcon.scenario("paper", name="<script>${HOME}", names=NAMES, duration=2.0)
    (tmp_path / "odd.toml").write_text(scenario.to_toml(), "utf-8")
    return "odd.toml"


def test_in_the_terminal(source, tmp_path):
    for name in ("design", "simulate"):
        shown = command(name, source, cwd=tmp_path, code=0).stdout
        assert all(name in shown for name in NAMES[:4])
        assert "\x1b" not in shown


def test_in_the_page_and_the_exports(source, simulate, tmp_path):
    result = simulate(source, lag=[0.1, 0.1])
    page = result.report().read_text("utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;" in page

    command("export", result.directory, "--out=out", cwd=tmp_path, code=0)
    header = list(read_csv(tmp_path / "out/trajectories.csv")[0])
    assert header[1:4] == ["x1 <script>", "x2 =1+1", 'x3 a"; b']
    assert (
        ElementTree.parse(tmp_path / "out/junit.xml").find("*").get("name").startswith("<script>")
    )
    events = json.loads((tmp_path / "out/trace.json").read_text())["traceEvents"]
    assert events[3]["args"]["name"] == 'agent 3 (a"; b)'


@pytest.mark.slow
def test_in_a_sweeps_table(tmp_path):
    command("sweep", "paper", r'--vary=name=["=1+1", "\ta"]', "--out=out", cwd=tmp_path, code=0)
    assert [row["name"] for row in read_csv(tmp_path / "out/sweep.csv")] == ["'=1+1", "'\ta"]


@pytest.mark.parametrize("engine", ["compose", "swarm"])
def test_in_deployment_files(source, tmp_path, engine):
    command("deploy", engine, source, "--out=out", cwd=tmp_path, code=0)
    (services,) = (path.read_text() for path in (tmp_path / "out").glob("*.yml"))
    assert "agent-5" in yaml.safe_load(services)["services"]
    assert not any(word in services for word in ("<script>", "=1+1", "HOME"))
    assert etcon.scenario("out/scenario.toml").names == NAMES
