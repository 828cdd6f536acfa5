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
    ],
    ids=str.split("shortest g f two-decimals ms measured measured-chi double"),
)
def test_no_false_miss_however_it_rounds_and_prints(audit, habits):
    scenario = etcon.scenario("paper", duration=30)
    result = audit(scenario, drive(scenario, habits))
    assert result.verdict == "pass", result.summary["headline"]
    assert result.summary["detection_delay"]["samples"] > 50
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
    scenario = etcon.scenario("paper", x0=[1, 1.002, 1.001, 1.004, 1.003], duration=5)
    ramp = "".join(f"3,{k - 20},receive,1,{k / 100 + 0.81:.2f}\n" for k in range(20))
    log = drive(scenario, Habits(value_format=".2f", origin=0.0)).text(3).partition("\n")[2]
    result = audit(scenario, ramp + log)
    assert result.verdict == "incomplete"
    assert result.summary["checks"]["detection_delay"]["ok"] is None


@pytest.mark.parametrize("seed", range(25))
def test_a_planted_pause_is_pinned_on_its_agent(audit, seed):
    """The pause covers a trigger of the same run without it, and no news lifts that trigger."""
    chance, agent = random.Random(seed), seed % 5 + 1
    scenario = etcon.scenario("paper", duration=9)
    sends = audit(scenario, drive(scenario, seed=seed), [agent]).broadcasts
    due = chance.choice(sends["t_due"][sends["t_due"] < 8].tolist())
    pause = (due - 1e-4, due + chance.uniform(0.08, 0.3))
    summary = audit(scenario, drive(scenario, None, {agent: Habits(pauses=[pause])}, seed)).summary
    assert summary["verdict"] == "fail"
    (miss,) = summary["misses"]
    assert miss["agent"] == agent
    assert miss["delay"] == pytest.approx(pause[1] - due, abs=0.03)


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
