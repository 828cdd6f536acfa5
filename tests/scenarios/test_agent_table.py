"""Per-agent values from a CSV table."""

from pathlib import Path

import pytest

import etcon

RING = {"graph": {"kind": "ring", "n": 3, "names": ["ada", "bob", "cy"]}}


def load(text):
    Path("agents.csv").write_text(text, "utf-8")
    return etcon.scenario(RING, agents={"file": "agents.csv"})


@pytest.mark.parametrize(
    "text",
    [
        "name,x0,tau\ncy,3,0.3\nada,1.5,0.1\nbob,2,0.2\n",
        "\ufeffFleet\n\n Name ;X0;τ (ms)\nCy;3;300\n;;\nADA;1,5;100\nbob;2;200\n",
        "name,x0 (m),tau [µs]\ncy,3,300000\nada,1.5,100 ms\nbob,2,0.2 s\n",
        "name,x0 (ms),tau\ncy,3,0.3\nada,1.5,0.1\nbob,2,0.2\n",
        "tau\tid\tx0\n0.3\t3\t3\n0.1\t1\t1.5\n0.2\t2\t2\n",
    ],
)
def test_rows_are_matched_by_name(text):
    scenario = load(text)
    assert (scenario.x0, scenario.tau) == ([1.5, 2, 3], [0.1, 0.2, 0.3])


def test_an_empty_cell_takes_the_default():
    assert load("name,sigma\nada,0.7\nbob,\ncy,0.8\n").sigma == [0.7, 0.5, 0.8]


def test_vector_states_have_a_column_for_each_coordinate():
    assert load("name,x0_1,x0_2\nada,1,2\nbob,3,4\ncy,5,6\n").x0[1] == (3, 4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,x0\nada,1\nbob,2\n", 'no row for "cy"'),
        ("name,x0\nada,1\nbobb,2\ncy,3\n", 'line 3.*Did you mean "bob"'),
        ("name,x0\nada,1\nada,2\ncy,3\n", "also on line 2"),
        ("name,x0,detla\nada,1,1\n", 'Did you mean "delta"'),
        ("name,x0,tau (ticks)\nada,1,1\n", 'Did you mean "tau"'),
        ("name,tau\nada,0\nbob,fast\ncy,0\n", 'line 3: tau is "fast"'),
    ],
)
def test_refusals(text, message):
    with pytest.raises(etcon.InputError, match=message):
        load(text)


def test_a_scenarios_files_lie_beside_it(tmp_path):
    folder = tmp_path / "elsewhere"
    folder.mkdir()
    (folder / "net.csv").write_text("source,target\na,b\nb,a\n")
    (folder / "agents.csv").write_text("name,x0\nb,2\na,1\n")
    (folder / "s.toml").write_text('graph.file = "net.csv"\nagents.file = "agents.csv"\n')
    assert etcon.scenario(folder / "s.toml").x0 == [1, 2]
