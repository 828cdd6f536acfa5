"""Random combinations of features, each against what its scenario and its raw logs say.

ETCON_COMBINATIONS=2000 tries that many seeds, and ETCON_COMBINATIONS=2000:4000 that range. One in
ten of them also runs on real processes.
"""

import json
import os
import re
import shutil
from copy import deepcopy
from random import Random

import numpy as np
import pytest

import etcon
from etcon.analysis.audit.scorecard import Scorecard
from etcon.analysis.record.rundir import log_path
from etcon.scenarios.keys.overrides import apply_overrides, parse_settings
from etcon.simulator.simulate import simulate as simulate_into
from support import failed, share_lost
from support.combinations import checked, faulty_rows, logged_ends, logged_misses, random_scenario
from support.logs import APPLY, SEND, of_kind, read_records, write_records

SEEDS = range(*map(int, os.environ.get("ETCON_COMBINATIONS", "40").split(":")))
SETTING = re.compile(
    r'(?<![\w.])((?:\w+\.\w+|duration)) = ("[^"]*"|\[[^]]*\]|true|false|[\d.e-]*\d)'
)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_combination(simulate, seed, tmp_path):
    keys = random_scenario(seed)
    print(keys)
    result = simulate(keys)
    print(result.summary["headline"])
    assert_sound(result)
    assert_outcome_fits_the_logs(result)
    assert_a_damaged_log_shows(result, Random(seed), tmp_path / "damaged")
    assert_a_faulty_agent_shows(keys, result, Random(seed), tmp_path / "faulty")
    heals_later = any(f.length and f.at + f.length >= 15 for f in result.scenario.faults)
    if keys["duration"] == 15 and not (heals_later and result.summary["outcome"] == "split"):
        assert_outcome_foretells(result.summary, simulate(keys | {"duration": 60.0}).summary)
    for found in result.summary["findings"]:
        if settings := SETTING.findall(found["remedy"] or ""):
            print(found)
            mended = deepcopy(keys)
            apply_overrides(mended, parse_settings([f"{key}={value}" for key, value in settings]))
            if "Give agents.heartbeat a list" in found["remedy"]:
                beats = enumerate(result.scenario.heartbeat)
                mended["agents"]["heartbeat"] = [beat * (1 + 0.03 * k) for k, beat in beats]
            if "Leave timing.poll out" in found["remedy"]:
                del mended["timing"]["poll"]
            if "without agents.law_options" in found["remedy"]:
                del mended["agents"]["law_options"]
            assert_helped(found["kind"], result.summary, simulate(mended).summary)
    shutil.rmtree(tmp_path)


@pytest.mark.processes
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", SEEDS[::10])
def test_a_combination_on_real_processes(seed, tmp_path):
    keys = random_scenario(seed)
    keys |= {"speed": max(1.0, keys["duration"] / 4)}
    print(keys)
    result = etcon.run(keys, out=tmp_path / "run", report=False)
    print(result.summary["headline"])
    assert_sound(result)
    assert_outcome_fits_the_logs(result)
    assert_a_damaged_log_shows(result, Random(seed), tmp_path / "damaged")
    shutil.rmtree(tmp_path)


def test_a_trigger_at_rest_fails_the_replay_when_the_error_is_measured(tmp_path):
    noise = {"noise_variance": 1e-3, "noise_step": 0.02, "mode": "measured"}
    agents = {"x0": 0.0, "tolerance": 10.0}
    keys = {"duration": 5.0, "graph": {"kind": "ring", "n": 3}, "agents": agents}
    scenario = checked(keys | {"disturbance": noise})
    scenario.rows[0] = scenario.rows[0]._replace(tolerance=None)
    replay = etcon.load(simulate_into(scenario, tmp_path / "run")).summary["checks"]["replay"]
    assert any("fell due" in detail["text"] for detail in replay["details"])


def assert_sound(result):
    summary, scenario = result.summary, result.scenario
    json.dumps(summary, allow_nan=False)
    assert summary["verdict"] != "incomplete"
    assert not failed(summary) & {"replay", "miet", "rate_limit", "delivery"}
    text = " ".join([summary["headline"], *Scorecard(result._audit, 9).lines()])
    assert not re.search(r"\b(nan|inf|None)\b|\de-\d+ µs", text)

    fates = dict(summary["messages"])
    sent = np.bincount(result.broadcasts["agent"], minlength=scenario.size + 1)
    assert fates.pop("sent") == sum(fates.values()) == sum(sent[j] for _, j, _ in scenario.edges)
    assert fates["applied"] == len(result.receipts)
    states = (result.broadcasts["value"], scenario.x0, result.final)
    size = sum(np.abs(each).max(initial=0) for each in states)
    assert np.abs(summary["drift"]["unexplained"]).max() <= 1e-9 * size
    if not (fates["emulated_loss"] or scenario.radio or summary["drift"]["stopped_agents"]):
        assert not np.any(summary["drift"]["link_loss"])

    assert summary["detection_delay"]["misses"] == logged_misses(result)
    assert ("detection_delay" in failed(summary)) == bool(summary["misses"])

    timing = scenario.timing
    punctual = timing.lag[1] + (timing.poll or 0) <= 0.04 and max(scenario.tau) < 0.1
    promised = scenario.law == "miet" and scenario.disturbance.mode != "measured"
    punctual &= summary["mode"] == "simulate" and max(scenario.degree) < 5
    if punctual and promised and not any(row.stalls for row in scenario.rows):
        assert not failed(summary) & {"detection_delay", "clock"}
        steady = all(
            not row.plant and (row.heartbeat or 9) * row.degree <= 2 for row in scenario.rows
        )
        if steady and not scenario.network.keep_average:
            assert summary["outcome"] != "diverging"


def assert_outcome_fits_the_logs(result):
    summary, scenario = result.summary, result.scenario
    ends = logged_ends(result)
    for row, agent in zip(scenario.rows, summary["agents"], strict=True):
        position = ends[row.id][1] + (row.offset or 0.0)
        assert np.atleast_1d(agent["x"]) == pytest.approx(position, rel=1e-7, abs=1e-9)
    alive = np.array([x for reason, x in ends.values() if reason != "crashed"])
    start = np.ptp([row.x0 for row in scenario.rows], axis=0).max()
    apart, pushed = np.ptp(alive, axis=0).max(), any(r.disturbance or r.path for r in scenario.rows)
    if len(scenario.leaders) < 2 and not (pushed or scenario.tolerance):
        if summary["outcome"] == "agreed":
            assert apart <= 1e-3 * start + 1e-12 * np.abs(alive).max()
        strayed = np.abs(alive - np.mean([row.x0 for row in scenario.rows], axis=0)).max()
        if apart < 1e-5 * start and strayed < 2 * start:
            assert summary["outcome"] == "agreed"
    if start and apart > 1000 * (start + 1):
        assert summary["outcome"] == "diverging"
    assert summary["outcome"] != "diverging" or summary["verdict"] == "fail"
    assert summary["outcome"] in summary["headline"]
    if not len(result.receipts) and len(result.broadcasts) > 5 * scenario.size:
        assert scenario.faults or "heard" in failed(summary)


def assert_a_damaged_log_shows(result, rng, folder):
    shutil.copytree(result.directory, folder)
    agent = rng.randint(1, result.scenario.size)
    records = read_records(folder, agent)
    sends, heard = of_kind(records, "send"), of_kind(records, "apply")
    fault = rng.choice(
        ["tear", "delta", *["value"] * bool(sends), *["vanish", "when"] * bool(heard)]
    )
    print(fault, agent)
    if fault == "tear":
        path = log_path(folder, agent)
        path.write_bytes(path.read_bytes()[: rng.randrange(path.stat().st_size)])
    elif fault == "delta":
        manifest = json.loads((folder / "run.json").read_text())
        manifest["scenario"]["agents"]["delta"][agent - 1] *= 1.01
        (folder / "run.json").write_text(json.dumps(manifest))
    else:
        if fault == "value":
            send = rng.choice(sends)
            value = np.array(send[SEND["value"]])
            send[SEND["value"]] = (value + 1e-3 * (1 + np.abs(value))).tolist()
        elif fault == "vanish":
            records.remove(rng.choice(heard))
        else:
            rng.choice(heard)[APPLY["t_from"]] += 1e-6
        write_records(folder, agent, records)
    planted = etcon.load(folder).summary
    assert planted["verdict"] == "incomplete" or failed(planted) & {"replay", "delivery"}


def assert_a_faulty_agent_shows(keys, sound, rng, folder):
    """One agent does not do as the scenario says, and keeps a neat log of what it does."""
    scenario = checked(keys)
    index, unit = rng.randrange(scenario.size), np.ptp(scenario.x0) or 1.0
    fault, scenario.rows[index] = rng.choice([*faulty_rows(scenario.rows[index], unit).items()])
    print(fault, index + 1)
    faulty = etcon.load(simulate_into(scenario, folder))
    before, after = sound.broadcasts, faulty.broadcasts
    if len(before) != len(after) or np.abs(before["value"] - after["value"]).max(initial=0) > (
        1e-3 * unit
    ):
        assert faulty.verdict == "incomplete" or failed(faulty.summary) & {"replay", "delivery"}


def assert_outcome_foretells(summary, longer):
    """What the same run shows when it goes on four times as long."""
    print(longer["headline"])
    if summary["outcome"] == "diverging":
        assert longer["outcome"] == "diverging"
    if summary["outcome"] == "agreed":
        assert longer["outcome"] in ("agreed", "approaching", "split")
    if summary["outcome"] in ("stalled", "split"):
        assert longer["outcome"] != "agreed"


def assert_helped(kind, before, after):
    """The finding has gone, or what it is about has shrunk."""
    print(after["headline"])
    if kind != "too_short":  # a longer run may show what the short one could not
        assert after["outcome"] != "diverging" or before["outcome"] == "diverging"
    if kind == "crash":  # the finding stays, but nobody is pulled any more
        assert "pulled" not in " ".join(found["text"] for found in after["findings"])
    elif any(found["kind"] == kind for found in after["findings"]):
        assert size_of(kind, after) < size_of(kind, before)


def size_of(kind, summary):
    if kind == "drift":
        return np.abs(summary["drift"]["total"]).max()
    if kind == "expectation":
        name = next(iter(failed(summary) & {"spread", "average_error", "target_error"}))
        return float(re.search(r" is (\S+),", summary["checks"][name]["details"][0]["text"])[1])
    if kind == "false_timeout":
        return len(summary["drops"])
    if kind == "dead_link":
        return 1 - summary["messages"]["applied"] / summary["messages"]["sent"]
    if kind == "crowded_channel":
        return share_lost(summary)
    if kind in ("limiter", "injected_lag"):
        return sum(miss["cause"] == kind for miss in summary["misses"])
    return (summary["survivors"] or summary)["spread"]
