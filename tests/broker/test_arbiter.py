"""The arbiter against ns-3, the textbook and the standard's own times."""

import csv
from math import exp, inf
from pathlib import Path
from random import Random

import numpy as np
import pytest

from etcon.broker.radio.arbiter import Arbiter
from etcon.broker.radio.model import RadioModel

CSMA, ALOHA = RadioModel("802.15.4", 20), RadioModel("aloha", 20)
FRAME = 37 * 32e-6

# From ns-3 3.37 (lr-wpan): in each round, every node broadcasts once, at a uniform instant.
with (Path(__file__).parents[1] / "data" / "ns3-802154.csv").open() as stream:
    NS3 = [tuple(map(float, row.values())) for row in csv.DictReader(stream)]


def decide(model, nodes, requests, seed=0, listeners=None):
    """`requests` are (t, sender). By default every node listens to all the others."""
    everyone = range(1, nodes + 1)
    listeners = listeners or {i: [j for j in everyone if j != i] for i in everyone}
    arbiter, frames = Arbiter(model, seed, listeners), []
    for seq, (t, sender) in enumerate(sorted(requests), 1):
        frames += arbiter.advance(t)
        arbiter.submit(t, sender, seq, None)
    return [*frames, *arbiter.advance(inf)]


def delivered(frames, listeners):
    return sum(len(frame.heard_by) for frame in frames) / len(frames) / listeners


@pytest.mark.parametrize(("nodes", "window", "share", "given_up", "milliseconds"), NS3)
def test_csma_matches_ns3(nodes, window, share, given_up, milliseconds):
    rng, nodes = Random(0), int(nodes)
    rounds = range(6000 // nodes)
    requests = [(k + rng.uniform(0, window), i + 1) for k in rounds for i in range(nodes)]
    frames = decide(CSMA, nodes, requests)
    aired = [frame.end - frame.stamp for frame in frames if frame.start is not None]
    assert delivered(frames, nodes - 1) == pytest.approx(share, abs=0.02)
    assert 1 - len(aired) / len(frames) == pytest.approx(given_up, abs=0.02)
    assert np.mean(aired) / 1e6 == pytest.approx(milliseconds, rel=0.1)


def poisson(model, load, nodes=500, count=10_000):
    rng = Random(1)
    requests = [(rng.uniform(0, count * FRAME / load), rng.randint(1, nodes)) for _ in range(count)]
    ring = {i: [i % nodes + 1] for i in range(1, nodes + 1)}
    return delivered(decide(model, nodes, requests, listeners=ring), 1)


@pytest.mark.parametrize("load", [0.1, 0.5, 1.0])
def test_aloha_delivers_the_textbook_share_of_poisson_traffic(load):
    assert poisson(ALOHA, load) == pytest.approx(exp(-2 * load), abs=0.015)


@pytest.mark.parametrize("model", [CSMA, ALOHA])
def test_a_crowded_load_loses_about_a_tenth(model):
    assert poisson(model, model.crowded_load) == pytest.approx(0.9, abs=0.02)


@pytest.mark.parametrize("faster", [1, 4])
def test_alone_a_frame_waits_one_to_eight_periods(faster):
    """Sensing and turning round take 128 + 192 µs, which is one more period of 320 µs."""
    model = CSMA._replace(bitrate=250_000 * faster)
    frames = decide(model, 2, [(t, 1) for t in range(200)])
    waits = {(frame.start - frame.stamp) * faster for frame in frames}
    assert waits == {320_000 * periods for periods in range(1, 9)}
    assert {(frame.end - frame.start) * faster for frame in frames} == {1_184_000}
    assert model.frame_time * faster == pytest.approx(FRAME)


def test_a_sender_queues_its_frames_and_does_not_collide_with_itself():
    frames = decide(ALOHA, 2, [(0.0, 1)] * 3)
    assert [(frame.start, frame.heard_by) for frame in frames] == [
        (k * 1_184_000, [2]) for k in range(3)
    ]


def test_the_order_in_which_frames_reach_it_changes_nothing():
    rng = Random(2)
    requests = [(rng.uniform(0, 0.01), sender) for sender in range(1, 21)]

    def fates(seed):
        rng.shuffle(requests)
        arbiter = Arbiter(CSMA, seed, {i: [i % 20 + 1] for i in range(1, 21)})
        for t, sender in requests:
            arbiter.submit(t, sender, 1, None)
        return [(f.sender, f.start, f.heard_by) for f in arbiter.advance(inf)]

    assert fates(0) == fates(0) != fates(1)
