"""Laws, plants and disturbances that are passed as objects."""

import importlib
import json
import math
import subprocess
import sys
import threading
from dataclasses import dataclass, field
from enum import Enum
from functools import partial
from typing import NamedTuple

import numpy as np
import pytest

import etcon
from etcon.agent.control.laws.periodic import Periodic
from etcon.agent.plugins import Loader
from support import etcon_json

PERIODS = np.array([0.41, 0.43, 0.47, 0.53, 0.59])
LOCK = threading.Lock()


def period_of(agent):
    return float(PERIODS[agent - 1])


class Staggered(etcon.Law):
    stretch = 1.0

    def trigger(self, view):  # each agent keeps a period of its own
        return view.elapsed - self.stretch * period_of(self.agent)


class Locked(etcon.Law):
    def trigger(self, view):
        with LOCK:
            return view.elapsed - 0.5


class Lazy(etcon.Plant):
    def flow(self, t, state, u):
        return [u / 2]


def gaps(result, agent):
    sent = result.broadcasts
    return np.diff(sent["t"][sent["agent"] == agent], prepend=0)


def carried(function):
    """As another process would load it."""
    row = etcon.scenario("paper", disturbance=function).rows[0]
    return Loader(trust_files=True).plugins(row).function


@pytest.mark.slow
def test_a_run_keeps_the_source_and_can_be_repeated_from_it(simulate, tmp_path):
    result = simulate(law=Staggered, plant=Lazy, disturbance=lambda t, x: math.sin(t), duration=3.0)
    assert gaps(result, 3) == pytest.approx(0.47)
    assert "# each agent keeps a period" in (result.directory / "code/law.py").read_text()
    moved = result.directory.rename(tmp_path / "moved")
    again = etcon_json("simulate", moved / "scenario.toml", cwd=tmp_path)
    assert [agent["x"] for agent in again["agents"]] == result.final.tolist()
    assert etcon.load(moved).scenario.law == f"{moved / 'code/law.py'}:Staggered"
    assert simulate(etcon.load(moved).scenario).final.tolist() == result.final.tolist()


def test_values_are_those_at_the_time_of_the_call(simulate):
    def make(factor, gain):
        class Made(Staggered):
            """Made
            by a function."""

            stretch = factor

            def trigger(self, view):
                return gain * super().trigger(view)

        return Made

    class Slower(make(1.5, 3.0)):
        pass

    first = etcon.scenario("paper", law=Slower, duration=3.0)
    Slower.stretch = 2.0
    second = etcon.scenario("paper", law=Slower, duration=3.0)
    assert gaps(simulate(first), 1) == pytest.approx(1.5 * 0.41)
    assert gaps(simulate(second), 1) == pytest.approx(2.0 * 0.41)


def test_each_kind_of_function_is_carried():
    @dataclass
    class Gust:
        size: float = 4.0

    def scaled(t, x, by, table={"a": (1, math.inf)}):  # noqa: B006
        return by * Gust().size * min(table["a"]) * t

    one, other = (lambda t, x: t + 1), (lambda t, x: t - np.float64(1))
    assert (carried(one)(5, 0), carried(other)(5, 0)) == (6, 4)
    assert carried(partial(scaled, by=np.float32(0.5)))(3, 0) == 6


def test_classes_of_fields_alone_are_carried_with_their_constructors():
    @dataclass(frozen=True, order=True)
    class Gust:
        size: float
        times: list = field(default_factory=list)
        gain = 3

    class Point(NamedTuple):
        x: float
        y: float = 7.0

    def wind(t, x):
        return Gust.gain * max(Gust(t), Gust(1.0)).size + len(Gust(0).times) + Point(x).y

    assert carried(wind)(2.0, 0.0) == 13

    class Mode(Enum):
        CALM = 0

    with pytest.raises(etcon.InputError, match="Mode, which is an enumeration"):
        carried(lambda t, x: Mode.CALM.value)


def test_what_cannot_be_carried_is_named(simulate):
    missing = "Locked uses LOCK, which holds a lock object"
    with pytest.raises(etcon.InputError, match=missing):
        etcon.run("paper", law=type("Own", (Locked,), {}))
    with pytest.warns(UserWarning, match=f"{missing}.* not kept"):
        result = etcon.simulate("paper", law=type("Own", (Locked,), {}), duration=2.0)
    assert gaps(result, 1) == pytest.approx(0.5)
    with pytest.raises(etcon.InputError, match=r"without \(\)"):
        simulate(law=Staggered())


def test_source_that_was_edited_after_the_import_is_not_taken_for_the_object(tmp_path, monkeypatch):
    file = tmp_path / "edited_push.py"
    file.write_text("def push(t, x):\n    return t + x\n")
    monkeypatch.syspath_prepend(tmp_path)
    push = importlib.import_module("edited_push").push
    del sys.modules["edited_push"]
    assert carried(push)(2, 1) == 3
    file.write_text("def push(t, x):\n    return t  -  x\n")
    with pytest.raises(etcon.InputError, match="changed since it was defined"):
        carried(push)


def test_a_scenario_keeps_its_options_for_an_edited_law():
    first = etcon.scenario("paper", law=Staggered, law_options={"share": 2})
    assert etcon.scenario(first, law=type("Edited", (Staggered,), {})).law_options == {"share": 2}


def test_a_built_in_law_goes_by_its_name():
    assert etcon.scenario({"graph": {"kind": "ring", "n": 3}, "agents": {"law": Periodic}}).law == (
        "periodic"
    )


@pytest.mark.processes
def test_real_agents_run_a_law_of_the_script(tmp_path):
    script = (
        "import etcon\n"
        "WAIT = 0.7\n"
        "class Mine(etcon.Law):\n"
        "    def trigger(self, view): return view.elapsed - WAIT\n"
        "graph = {'kind': 'ring', 'n': 3, 'scale': 0.25}\n"
        "result = etcon.run({'graph': graph}, law=Mine, duration=3.0, report=False)\n"
        "print(result.broadcasts['t_due'][0])\n"
    )
    assert json.loads(subprocess.check_output([sys.executable, "-c", script])) == pytest.approx(0.7)
