"""What `calibrate` concludes from given measurements."""

import tomllib

import numpy as np
import pytest

import etcon
from etcon.cli.commands.calibrate import _as_toml
from etcon.launcher.calibration import Trial, calibrate


def host(worst):
    """`worst` gives the host's longest delay at each speed."""
    return lambda speed: Trial(speed, np.full(300, 1e-4), worst(speed))


def test_delta_is_twice_the_worst_delay_and_sigma_follows():
    advice = calibrate(etcon.scenario("paper"), host(lambda speed: 0.012))
    assert advice["delta"] == [0.024] * 5
    assert advice["sigma"] == pytest.approx([0.848, 0.548, 0.548, 0.5, 0.672])
    assert advice["miss_rate_bound"] == pytest.approx(0.01, rel=0.01)
    assert advice["highest_speed"] == 2.0
    pasted = tomllib.loads(_as_toml(advice, 1.0))
    assert etcon.scenario("paper", **pasted).sigma == advice["sigma"]


def test_a_slow_host_gets_a_lower_speed():
    advice = calibrate(etcon.scenario("paper"), host(lambda speed: 0.2))
    assert advice["speed"] < 1
    assert advice["delta"][0] / advice["speed"] == pytest.approx(0.4, rel=1e-12)
    assert not etcon.scenario("paper", delta=advice["delta"], sigma=advice["sigma"]).warnings


def test_no_speed_is_vouched_for_that_a_trial_did_not_keep():
    advice = calibrate(etcon.scenario("paper"), host(lambda speed: 0.001 if speed < 2.5 else 1.0))
    assert 1 < advice["highest_speed"] < 2.5


def test_a_leader_has_no_say_in_the_advice():
    scenario = etcon.scenario("paper", task={"leaders": [1]})
    advice = calibrate(scenario, host(lambda speed: 0.012))
    assert advice["sigma"][1:] == pytest.approx([0.548, 0.548, 0.5, 0.672])
    pasted = tomllib.loads(_as_toml(advice, 1.0))
    assert etcon.scenario("paper", task={"leaders": [1]}, **pasted).delta[1] == 0.024
