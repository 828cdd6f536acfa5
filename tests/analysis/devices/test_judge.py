"""The judge is right about controllers that share no code with the core."""

import random

import numpy as np
import pytest

import etcon
from support.foreign import Habits, drive

# One neighbour at a distance of 1, with w = 2, σ = 0.6 and Δ = 0.05. After a send with χ = 0,
# e² = 4 t² and χ + e² = 1.2 t, so h = 0.3 − t: due at 0.25, and χ < 0 from 0.3 on.
BY_HAND = "agent,t,event,peer,value\n3,0,receive,1,0\n3,0,send,,1\n"


def kinds(result):
    return {finding["kind"] for finding in result.summary["findings"]}


def failed(result):
    return {name for name, check in result.summary["checks"].items() if check["ok"] is False}


def test_an_answer_in_time_by_hand(audit):
    result = audit("paper", BY_HAND + "3,0.28,send,,0.44\n3,0.3,stop,,\n")
    assert result.verdict == "pass"
    assert result.broadcasts["t_due"] == pytest.approx([0.25])
    assert result.summary["detection_delay"]["max"] == pytest.approx(0.03)


@pytest.mark.parametrize(("rows", "answered"), [("3,0.32,send,,0.36\n", True), ("", False)])
def test_a_miss_by_hand(audit, rows, answered):
    result = audit("paper", BY_HAND + rows + "3,0.32,stop,,\n")
    (miss,) = result.summary["misses"]
    assert (miss["t_due"], miss["delay"]) == pytest.approx((0.25, 0.07), abs=0.005)
    assert (miss["answered"], miss["clock_negative"], miss["cause"]) == (answered, True, "device")
    assert failed(result) == {"detection_delay", "clock"}


@pytest.mark.parametrize(("news", "misses"), [(0.27, 0), (0.32, 1)])
def test_there_is_no_latch(audit, news, misses):
    """The neighbour jumps far to the other side, so e shrinks and h rises at once."""
    result = audit("paper", BY_HAND + f"3,{news},receive,1,9\n3,{news + 0.1:g},stop,,\n")
    assert result.summary["detection_delay"]["misses"] == misses


def test_a_send_that_is_not_due_clears_chi(audit):
    """With χ = 0 and a distance of 0.8 it is due 0.25 s later again. Kept, χ would add 0.08 s."""
    result = audit("paper", BY_HAND + "3,0.1,send,,0.8\n3,0.42,send,,0.288\n3,0.42,stop,,\n")
    assert result.summary["misses"][0]["t_due"] == pytest.approx(0.35, abs=0.005)
    assert {"early_sends", "wrong_device"} <= kinds(result)
    assert ",early," in (result.directory / "broadcasts.csv").read_text()


def test_a_dropped_neighbour_does_not_count(audit):
    rows = "3,0.1,drop,1,\n3,0.9,receive,1,0\n3,0.95,stop,,\n"
    result = audit("paper", BY_HAND + rows)
    assert result.verdict == "pass"
    assert result.summary["drops"] == [{"agent": 3, "neighbour": 1, "t": 0.1, "returned": 0.9}]
    assert result.final[2] == pytest.approx(1 - 2 * 0.15)


@pytest.mark.slow
def test_no_false_miss_in_single_precision_far_into_consensus(audit):
    triggers = 0
    for seed in range(8):
        chance = random.Random(seed)
        x0 = [chance.uniform(-2, 2) + 100 * (seed % 2) for _ in range(5)]
        scenario = etcon.scenario("paper", x0=x0, duration=110)
        result = audit(scenario, drive(scenario, Habits(logs_chi=seed % 4 == 0), seed=seed))
        assert result.verdict == "pass", result.summary["headline"]
        assert result.summary["spread"] < 2e-6 * max(np.abs(x0))
        delay = result.summary["detection_delay"]
        assert delay["unjudged"] <= 0.01 * delay["samples"]
        triggers += delay["samples"]
    assert triggers >= 10_000


@pytest.mark.parametrize(
    "habits",
    [
        Habits(value_format=""),
        Habits(value_format="g", logs_chi=True),
        Habits(value_format=".6f"),
        Habits(value_format=".2f"),
        Habits(time_format=".3f"),
        Habits(measures_e=True),
        Habits(measures_e=True, logs_chi=True),
        Habits(real=np.float64, value_format="", logs_chi=True),
        Habits(real=np.float64, narrow=np.float32),
        Habits(real=np.float64, narrow=np.float32, value_format="", logs_chi=True),
    ],
    ids=str.split("shortest g f two-decimals ms measured measured-chi double mixed mixed-chi"),
)
@pytest.mark.parametrize(
    ("keys", "triggers"),
    [({"duration": 30}, 50), ({"leaders": [1]}, 20), ({"duration": 4}, 5)],
    ids=["long", "leader", "short"],
)
def test_no_false_miss_however_it_rounds_and_prints(audit, habits, keys, triggers):
    scenario = etcon.scenario("paper", **keys)
    result = audit(scenario, drive(scenario, habits))
    assert result.verdict == "pass", result.summary["headline"]
    assert result.summary["detection_delay"]["samples"] > triggers
    assert not kinds(result) & {"early_sends", "plant_gap"}


def test_what_few_digits_cannot_decide_is_counted(audit):
    scenario = etcon.scenario("paper", duration=20)
    full = audit(scenario, drive(scenario)).summary["detection_delay"]
    result = audit(scenario, drive(scenario, Habits(value_format=".3f")))
    coarse = result.summary["detection_delay"]
    assert full["unjudged"] == 0 < coarse["unjudged"]
    assert coarse["samples"] + coarse["unjudged"] >= full["samples"]
    assert f"{coarse['unjudged']} more could not be judged" in result.summary["headline"]


def test_a_log_that_decides_nothing_does_not_pass(audit):
    """If the two differ at all, which two decimals cannot show, it was due at 0.25."""
    result = audit("paper", "3,0,receive,1,1.00\n3,0,send,,1.00\n3,0.9,send,,1.00\n3,1,stop,,\n")
    assert result.verdict == "incomplete"
    assert result.summary["checks"]["detection_delay"]["ok"] is None


def test_a_log_without_receipts_does_not_pass(audit):
    result = audit("paper", "3,0,send,,2\n3,1,send,,2\n3,1.5,stop,,\n")
    assert (result.verdict, kinds(result)) == ("incomplete", {"no_receipts", "missing_logs"})


def test_a_slightly_early_send_buys_no_time(audit):
    """The send at 0.24 clears χ, so it is due at 0.49. With χ kept, that would be 0.58."""
    result = audit("paper", BY_HAND + "3,0.24,send,,0.52\n3,0.6,send,,0.1456\n3,0.6,stop,,\n")
    assert result.broadcasts["cause"][-1] == "unjudged"
    (text,) = [f["text"] for f in result.summary["findings"] if f["kind"] == "unjudged"]
    assert "1 would be late, the worst being 110 ms for agent 3 at t = 0.49" in text


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(25))
def test_a_planted_pause_is_pinned_on_its_agent(audit, seed):
    """The pause begins as the agent falls due in the same run without it."""
    chance, agent = random.Random(seed), seed % 5 + 1
    scenario = etcon.scenario("paper", duration=7)
    unpaused = drive(scenario, None, {agent: Habits(pauses=[(8, 9)])}, seed).robots[agent]
    due = chance.choice([t for t, length in unpaused.overdue() if t < 6 and length > 1e-3])
    pause = (due, due + chance.uniform(0.08, 0.3))
    summary = audit(scenario, drive(scenario, None, {agent: Habits(pauses=[pause])}, seed)).summary
    assert summary["verdict"] == "fail"
    (miss,) = summary["misses"]
    assert miss["agent"] == agent
    assert miss["delay"] == pytest.approx(pause[1] - due, abs=0.01)


# name → how it is written and logs, its scenario, and the least share of misses to be proved
PAUSED = {
    "double": ({"real": np.float64, "value_format": ""}, {}, 1.0),
    "single": ({}, {"heartbeat": "off"}, 0.8),
    "millis": ({"tick": 3, "time_format": ".3f"}, {}, 0.9),
    "rounded-times": ({"time_format": ".3f"}, {"x0": [99, 100, 102, 101, 102]}, 0.5),
    "coarse-chi": ({"value_format": ".3f", "logs_chi": True}, {"heartbeat": "off"}, 0.3),
    "coarse-rest": ({"value_format": ".2f"}, {"tolerance": 1e-3}, 0.3),
    "slow-body": (
        {"speed_limit": 0.3, "timeout": 0.8},
        {"x0": [[k, k * k] for k in range(5)]},
        0.9,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("habits", "keys", "share"), PAUSED.values(), ids=PAUSED)
def test_no_miss_is_hidden_and_none_is_invented(audit, habits, keys, share):
    """Each agent pauses in every second, and itself records for how long it was due."""
    scenario, proved = etcon.scenario("paper", duration=12, **keys), []
    for seed in range(3):
        chance, special = random.Random(seed), {}
        for agent in range(1, 6):
            starts = [second + chance.uniform(0, 0.4) for second in range(12)]
            pauses = [(start, start + chance.uniform(0.04, 0.55)) for start in starts]
            special[agent] = Habits(**habits, pauses=pauses)
        field = drive(scenario, special=special, seed=seed)
        for agent, robot in field.robots.items():
            run = audit(scenario, field, [agent])._run
            trace, sent = run.traces[agent - 1], run.sends["t"]
            gaps = [(np.searchsorted(sent, t + 0.02) + 1, span) for t, span in robot.overdue()]
            reported = {miss.seq for miss in trace.misses}
            late = {gap for gap, span in gaps if span > 0.052}
            assert reported <= {gap for gap, span in gaps if span > 0.049}
            assert late <= reported | set(trace.device.unjudged)
            assert not trace.disagreements
            proved += [gap in reported for gap in late]
    assert len(proved) > 30 and np.mean(proved) >= share


@pytest.mark.parametrize(
    ("wrong", "without_chi"),
    [
        ({"sign": -1}, {"detection_delay"}),
        ({"sigma_factor": 1.2}, {"detection_delay"}),
        ({"sigma_factor": 0.7, "obeys_tau": False}, {"miet", "rate_limit"}),
        ({"keeps_chi": False}, set()),
    ],
    ids=["sign", "high-sigma", "low-sigma", "chi-not-kept"],
)
def test_a_wrong_law_is_caught(audit, wrong, without_chi):
    scenario = etcon.scenario("paper", duration=10)
    bare, told = (
        audit(scenario, drive(scenario, special={2: Habits(**wrong, logs_chi=logs_chi)}))
        for logs_chi in (False, True)
    )
    assert failed(bare) >= without_chi
    assert without_chi or (bare.verdict == "pass" and "early_sends" in kinds(bare))
    assert "replay" in failed(told)
    blamed = {d["agent"] for check in told.summary["checks"].values() for d in check["details"]}
    assert blamed == {2}
    assert "unsound_logs" not in kinds(told)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_ignoring_tau_shows_only_where_the_limiter_would_bind(audit):
    careless = {2: Habits(obeys_tau=False)}
    fitted = etcon.scenario("paper", duration=5)
    assert drive(fitted, special=careless).text(2) == drive(fitted).text(2)
    tight = etcon.scenario("paper", duration=5, sigma=[0.9, 0.5, 0.6, 0.5, 0.75])
    assert "rate_limit" in failed(audit(tight, drive(tight, special=careless), [2]))


def test_a_slow_body_is_reported_and_does_not_fail(audit):
    scenario = etcon.scenario("paper")
    result = audit(scenario, drive(scenario, special={3: Habits(speed_limit=0.5)}))
    assert result.verdict == "pass"
    (text,) = [f["text"] for f in result.summary["findings"] if f["kind"] == "plant_gap"]
    assert text.startswith("The values sent by agent 3 ")
    assert abs(result.summary["drift"]["plants"]) > 0.01
