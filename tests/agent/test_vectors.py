"""Vector states."""

import numpy as np
import pytest

from support.graphs import PAPER_X0


@pytest.mark.parametrize("law", ["miet", "dynamic"])
def test_a_constant_second_coordinate_gives_the_scalar_events(simulate, law):
    scalar = simulate(law=law, duration=5.0).broadcasts
    planar = simulate(law=law, duration=5.0, x0=[[x, 7.0] for x in PAPER_X0]).broadcasts
    assert planar["agent"].tolist() == scalar["agent"].tolist()
    assert planar["t"] == pytest.approx(scalar["t"], abs=1e-12)
    assert planar["value"][:, 0] == pytest.approx(scalar["value"], abs=1e-12)
    assert set(planar["value"][:, 1]) == {7.0}


@pytest.mark.parametrize("angle", [0.3, 2.0])
def test_rotating_the_states_changes_no_event_time(simulate, angle):
    rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    plain = simulate("rendezvous", duration=10.0)
    turned = simulate("rendezvous", duration=10.0, x0=np.array(plain.scenario.x0) @ rotation)
    for agent in range(1, 7):
        before, after = (r.broadcasts["t"][r.broadcasts["agent"] == agent] for r in (plain, turned))
        assert after == pytest.approx(before, abs=1e-9)
    assert turned.final == pytest.approx(plain.final @ rotation, abs=1e-9)


def test_robots_meet_at_their_centre_over_bad_links(simulate):
    result = simulate("rendezvous", duration=300.0, delay=0.02, loss=0.2, keep_average=True)
    assert result.verdict == "pass"
    assert result.final == pytest.approx(np.tile([2.0, 3.5], (6, 1)), abs=1e-6)
