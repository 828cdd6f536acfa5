"""Plants, against SciPy's solution of their equations under the logged inputs."""

from math import cos, sin
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import etcon
from support import failed
from support.logs import of_kind, read_records, write_records

RING = {"graph": {"kind": "ring", "n": 4}, "agents": {"x0": [[0, 0], [3, 1], [1, 2], [-2, 1]]}}
OWN = """
from etcon import Plant

class Dragged(Plant):
    def setup(self, drag=1.0):
        self.drag = drag

    def initial_state(self, x):
        return [*x, 0.0, 0.0]

    def flow(self, t, state, u):
        v = state[2:]
        return [*v, *(6 * (u[k] - v[k]) - self.drag * v[k] * abs(v[k]) for k in (0, 1))]

class Misplaced(Plant):
    def initial_state(self, x):
        return [9.0, 9.0]

class Broken(Plant):
    def flow(self, t, state, u):
        return [float("nan") if t > 0.5 else 0.0, 0.0]
"""


def limited(t, x, u):
    return u * min(1, 0.5 / np.linalg.norm(u))


def unicycle(t, axle, u):
    """The textbook state: the axle and the heading."""
    c, s = cos(axle[2]), sin(axle[2])
    v = np.clip(u @ (c, s), -0.5, 0.5)
    return [v * c, v * s, np.clip(u @ (-s, c) / 0.2, -1.5, 1.5)]


def lagging(t, y, u):
    return [*y[2:], *((u - y[2:]) / 0.2)]


def dragged(t, y, u):
    return [*y[2:], *(6 * (u - y[2:]) - 2.0 * y[2:] * np.abs(y[2:]))]


UNICYCLE = {"kind": "unicycle", "max_speed": 0.5, "max_turn_rate": 1.5}
UNICYCLE |= {"look_ahead": 0.2, "heading": 1.0}
AHEAD = 0.2 * np.array([cos(1.0), sin(1.0)])
CASES = {
    "limit": ({"max_speed": 0.5}, limited, lambda x: x),
    "unicycle": (UNICYCLE, unicycle, lambda x: [*(x - AHEAD), 1.0]),
    "double": ({"kind": "double-integrator", "time_constant": 0.2}, lagging, lambda x: [*x, 0, 0]),
    "own": ({"kind": "own.py:Dragged", "options": {"drag": 2.0}}, dragged, lambda x: [*x, 0, 0]),
}


@pytest.fixture(autouse=True)
def own_plants(own_folders):
    Path("own.py").write_text(OWN)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_a_plant_follows_its_equations(simulate, name):
    keys, flow, start = CASES[name]
    result = simulate(RING, plant=keys, duration=4.0, delay=0.02)
    assert not failed(result.summary) & {"replay", "miet", "detection_delay", "clock"}
    x0 = np.array(result.scenario.x0)
    heard, sent = result.receipts, result.broadcasts
    changes = [(t, j, value) for i, j, _, t, value in heard.tolist() if i == 1]
    changes += [(row["t"], 1, row["value"]) for row in sent[sent["agent"] == 1]]
    held, now, y = {j: x0[j - 1] for j in (1, 2, 4)}, 0.0, start(x0[0])
    for t, j, value in sorted(changes, key=lambda change: change[0]):
        u = held[2] + held[4] - 2 * held[1]
        if t > now:
            y = solve_ivp(flow, (now, t), y, args=(u,), rtol=1e-10, atol=1e-12).y[:, -1]
        point = y[:2] + (0.2 * np.array([cos(y[2]), sin(y[2])]) if name == "unicycle" else 0)
        assert result.states(t)[0] == pytest.approx(point, abs=2e-6)
        if j == 1:
            assert value == pytest.approx(point, abs=2e-6)
        held[j], now = value, t
    assert len(changes) > 10


@pytest.mark.slow
@pytest.mark.parametrize("name", ["limit", "unicycle", "double"])
def test_the_replay_solves_a_built_in_plant_itself(simulate, name):
    folder = simulate(RING, plant=CASES[name][0], duration=2.0).directory
    records = read_records(folder, 2)
    body = of_kind(records, "body")[3]
    body[2][0] += 1e-3
    body[4][0] += 1e-3
    write_records(folder, 2, records)
    assert "plant" in etcon.load(folder).summary["checks"]["replay"]["details"][0]["text"]


def test_an_installed_plant_goes_by_its_name(simulate, monkeypatch, tmp_path):
    (folder := tmp_path / "boats-1.dist-info").mkdir()
    (folder / "METADATA").write_text("Name: boats\nVersion: 1")
    (folder / "entry_points.txt").write_text("[etcon.plants]\nboat = boats:Dragged")
    Path("boats.py").write_text(OWN)
    monkeypatch.syspath_prepend(tmp_path)
    by_name, by_file = (simulate(RING, plant=p, duration=0.5) for p in ("boat", "own.py:Dragged"))
    assert by_name.final.tolist() == by_file.final.tolist()
    with pytest.raises(etcon.InputError, match='Did you mean "boat"'):
        etcon.scenario(RING, plant="boats")


def test_a_plant_at_the_wrong_place_or_without_a_number_ends_the_run(simulate):
    for name, cause in (("Misplaced", "must start at"), ("Broken", "finite number")):
        result = simulate(RING, plant={"kind": f"own.py:{name}"})
        assert result.verdict == "incomplete"
        assert cause in result.summary["headline"]
