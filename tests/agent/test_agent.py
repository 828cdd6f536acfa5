"""One agent, stepped by hand."""

from math import inf

import pytest

from etcon.agent.control.core import Agent
from etcon.agent.control.paper_law import MietTrigger
from etcon.agent.control.row import Row


def agent_facing(neighbour=1.0, **changes):
    """d = 1 and T = 0.5, so from rest it falls due after T − Δ = 0.4."""
    row = Row(1, 0.0, ((2, 1.0),), sigma=0.5, delta=0.1, tau=0.0, heartbeat=None, duration=99.0)
    row = row._replace(**changes)
    return Agent(row, {2: neighbour}, MietTrigger(row))


def send(agent, at, took=0.0):
    sample = agent.broadcast(at)
    agent.sent(sample, at + took)
    return sample


def test_from_rest_it_falls_due_after_the_minimum_gap():
    agent = agent_facing()
    assert agent.send_at == pytest.approx(0.4)
    sample = agent.sample(agent.send_at)
    h = 0.5 * sample.chi / (sample.chi + sample.x**2)
    assert (sample.x, h) == pytest.approx((0.4, 0.1))


def test_in_agreement_it_never_falls_due():
    assert agent_facing(0.0).send_at == inf


def test_a_message_before_the_crossing_can_put_it_off():
    agent = agent_facing()
    agent.receive(0.39, 2, -5.0, 0.39, None)
    assert agent.send_at > 0.5


def test_a_message_after_the_crossing_cannot():
    agent = agent_facing()
    agent.receive(0.41, 2, -5.0, 0.41, None)
    assert agent.send_at == pytest.approx(0.4)
    assert send(agent, 0.45).due == pytest.approx(0.4)


def test_the_limiter_defers_and_sends_the_later_state():
    agent = agent_facing(tau=0.45)
    assert agent.send_at == 0.45  # the start counts as a broadcast
    sample = send(agent, 0.45)
    assert (sample.due, agent.x_hat) == pytest.approx((0.4, 0.45))


def test_the_limiter_counts_from_the_end_of_the_send():
    agent = agent_facing(tau=2.0)
    send(agent, 2.0, took=0.3)
    assert agent.send_at == pytest.approx(4.3)


def test_a_trigger_keeps_the_clock():
    agent = agent_facing()
    assert send(agent, agent.send_at).chi == agent.trigger.chi > 0


def test_a_heartbeat_drops_the_clock():
    agent = agent_facing(heartbeat=2.0)
    agent.receive(0.1, 2, 0.0, 0.1, None)
    assert agent.send_at == 2.0
    sample = send(agent, 2.0)
    assert sample.due is None
    assert sample.chi > 0 == agent.trigger.chi


def test_after_a_negative_clock_it_continues_from_zero():
    agent = agent_facing()
    assert send(agent, 0.7).chi < 0
    assert agent.trigger.chi == 0
    assert agent.send_at == pytest.approx(0.7 + 0.4)


@pytest.mark.parametrize(("poll", "expected"), [(0.15, 0.45), (0.1, 0.4)])
def test_polling_waits_for_the_next_tick(poll, expected):
    assert agent_facing(poll=poll).send_at == pytest.approx(expected)
