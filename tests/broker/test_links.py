"""Emulated links, and the average that keep_average wins back from them."""

from itertools import groupby

import numpy as np
import pytest

import etcon
from etcon.broker.links import Link, LinkModel, uniform
from support import failed, finding

RADIO = {"delay": 0.02, "jitter": 0.01}


def test_the_source_of_chance_never_changes():
    """Old runs are audited with it."""
    assert uniform("loss", "0/1/2", 1) == 0.6774726675863736


@pytest.mark.parametrize(("burst", "run_length"), [(None, 1 / 0.7), (4.0, 4.0)])
def test_loss_has_its_rate_and_its_bursts(burst, run_length):
    link = Link(LinkModel(loss=0.3, burst=burst), 0, 1, 2)
    drops = [link.drops(seq, 0.0) for seq in range(1, 40_001)]
    runs = [len(list(group)) for lost, group in groupby(drops) if lost]
    assert np.mean(drops) == pytest.approx(0.3, abs=0.02)
    assert np.mean(runs) == pytest.approx(run_length, rel=0.06)
    assert link.drops(17, 0.0) == drops[16]  # whatever the order of asking


def test_latency_is_the_delay_give_or_take_the_jitter(simulate):
    summary = simulate(**RADIO).summary
    assert summary["link_latency"]["p50"] == pytest.approx(0.02, abs=0.002)
    assert 0.029 < summary["link_latency"]["max"] <= 0.03


def test_every_message_is_accounted_for(simulate):
    result = simulate(delay=0.5, jitter=0.5, loss=0.2, duration=30.0)
    counts = result.summary["messages"]
    fates = [counts[fate] for fate in ("applied", "emulated_loss", "overtaken", "in_flight")]
    assert min(fates) > 0
    assert sum(fates) == counts["sent"]
    assert result.summary["checks"]["delivery"]["ok"]
    heard = result.receipts
    for listener, speaker, _ in result.scenario.edges:
        seqs = heard["seq"][(heard["receiver"] == listener) & (heard["sender"] == speaker)]
        assert (np.diff(seqs) > 0).all()


def test_one_edge_can_have_its_own_figures(simulate):
    heard = simulate(links=[{"edge": [1, 2], "loss": 1.0}]).receipts
    assert set(heard["receiver"][heard["sender"] == 2]) == {4}


@pytest.mark.slow
@pytest.mark.parametrize(("loss", "duration"), [(0.3, 120.0), (0.5, 300.0)])
def test_keep_average_ends_on_the_true_average(simulate, loss, duration):
    for seed in range(20):
        result = simulate(**RADIO, loss=loss, duration=duration, seed=seed, keep_average=True)
        assert np.abs(result.final - 0.8).max() < 1e-9, seed
        assert result.verdict == "pass"
        for agent in result.summary["agents"]:
            assert agent["min_gap"] >= max(agent["gap_bound"], agent["tau"]) - 1e-9


def test_without_it_the_average_drifts_and_the_audit_explains(simulate):
    summaries = [simulate(**RADIO, loss=0.3, duration=60.0, seed=s).summary for s in range(20)]
    assert np.median([abs(summary["average_error"]) for summary in summaries]) > 0.03
    for summary in summaries:
        assert abs(summary["drift"]["unexplained"]) < 1e-12
        assert "keep_average" in finding(summary, "drift")


def test_with_delay_alone_latency_explains_the_drift(simulate):
    drift = simulate(**RADIO, duration=60.0).summary["drift"]
    assert abs(drift["total"]) > 1e-4
    assert drift["link_latency"] == pytest.approx(drift["total"], abs=1e-12)


def test_ideal_links_give_no_drift_to_explain(simulate):
    assert not finding(simulate().summary, "drift")


def test_loss_beyond_the_shown_range_is_warned_of():
    with pytest.warns(UserWarning, match="may diverge"):
        etcon.scenario("paper", keep_average=True, loss=0.7)


@pytest.mark.parametrize("duration", [60.0, 5000.0], ids=["growing", "overflowing"])
def test_divergence_is_reported_in_finite_numbers(simulate, duration):
    result = simulate(delay=3.0, lag=[2.0, 2.0], heartbeat="off", duration=duration)
    assert result.verdict == "fail"
    assert "bounded" in failed(result.summary)
    assert "diverged" in finding(result.summary, "divergence")
    assert np.isfinite(result.final).all()
