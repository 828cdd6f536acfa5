"""Agents on a shared radio: the audit's account of it, its record, and the advice."""

import json
import re
from io import BytesIO
from random import Random
from zlib import crc32

import msgpack
import numpy as np
import pytest

import etcon
from etcon.analysis import figures
from etcon.analysis.audit.summary import audit
from etcon.broker.radio import arbiter
from etcon.simulator.ideal import ideal_run
from support import failed, finding, share_lost

SLOW = {"kind": "802.15.4", "bitrate": 20_000, "payload": 20}  # 14.8 ms a frame
ALOHA = {"kind": "aloha", "payload": 20}
CROWD = {
    "graph": {"kind": "random", "n": 20},
    "agents": {"sigma": 0.6, "delta": 0.1},
    "radio": SLOW,
    "duration": 6.0,
}
RING = CROWD | {"graph": {"kind": "directed-ring", "n": 20}, "radio": ALOHA, "duration": 10.0}
PARTITION = {"kind": "partition", "agents": [1, 2, 3], "at": 1.0, "length": 2.0}
REBOOT = {"kind": "crash", "agent": 3, "at": 1.5, "length": 1.0}


@pytest.mark.parametrize("radio", [SLOW, ALOHA], ids=["csma", "aloha"])
@pytest.mark.parametrize(
    ("keys", "fate"),
    [
        ({}, "collided"),
        ({"loss": 0.2, "delay": 0.05, "jitter": 0.05}, "emulated_loss"),
        ({"faults": [PARTITION], "timeout": 1.5}, "emulated_loss"),
        ({"faults": [REBOOT], "timeout": "auto"}, "to_crashed"),
        ({"faults": [{"kind": "stall", "agent": 3, "at": 1.0, "length": 0.05}]}, "collided"),
        ({"keep_average": True, "tolerance": 0.05}, "collided"),
    ],
    ids=["alone", "loss", "partition", "reboot", "stall", "keep_average"],
)
def test_every_frame_is_accounted_for(simulate, radio, keys, fate):
    result = simulate(CROWD | {"radio": radio}, **keys)
    summary = result.summary
    sent = sum(
        summary["agents"][speaker - 1]["broadcasts"] for _, speaker, _ in result.scenario.edges
    )
    fates = dict(summary["messages"])
    assert summary["verdict"] == "pass", summary["headline"]
    assert summary["checks"]["radio"]["ok"]
    assert fates.pop("sent") == sent == sum(fates.values())
    assert fates[fate] > 0 == fates["lost"] == fates["unlogged"]
    assert abs(summary["drift"]["unexplained"]) < 1e-12


def test_keep_average_wins_back_what_collisions_take(simulate):
    plain, kept = (
        simulate(CROWD, duration=40.0, keep_average=keep).summary for keep in (False, True)
    )
    assert abs(kept["average_error"]) < 1e-4 < 1e-2 < abs(plain["average_error"])


def test_the_figures_of_a_channel_that_is_worked_out_by_hand(simulate):
    """Two ALOHA agents send 0.1 s frames each second, in step, so the channel carries nothing."""
    pair = {
        "graph": {"kind": "line", "n": 2},
        "agents": {"law": "periodic", "law_options": {"period": 1.0}},
        "radio": {"kind": "aloha", "payload": 8, "bitrate": 2000},
        "duration": 4.5,
    }
    summary = simulate(pair).summary
    assert summary["messages"]["collided"] == summary["messages"]["sent"] == 8
    assert summary["radio"]["utilisation"] == pytest.approx(0.4 / 4.5)
    assert summary["radio"]["access_delay"] == {"p50": 0, "p99": 0, "max": 0}
    assert [agent["airtime"] for agent in summary["agents"]] == pytest.approx([0.4, 0.4])
    assert "heard" in failed(summary)


def test_the_wait_for_the_channel_is_latency_and_no_detection_delay(simulate):
    summary = simulate(CROWD).summary
    assert summary["detection_delay"]["max"] == 0
    assert summary["radio"]["access_delay"]["p50"] >= 80 / 20_000  # sensing and turning round
    assert summary["link_latency"]["p50"] > 0.0148 + 80 / 20_000
    assert summary["messages"]["given_up"] > 0


def test_frames_that_still_queue_at_the_end_are_in_flight(simulate):
    summary = simulate(radio={"kind": "802.15.4", "bitrate": 30}, duration=3.0).summary
    assert summary["messages"]["in_flight"] > 0 == summary["messages"]["lost"]
    assert summary["checks"]["radio"]["ok"]


def test_a_run_without_a_radio_has_none_of_this(simulate):
    summary = simulate().summary
    assert summary["radio"] is None
    assert "radio" not in summary["checks"]


def rewrite(path, change):
    """Change the frames and mend the checksum, so that only the audit's reasoning can tell."""
    head, *frames, _ = msgpack.Unpacker(BytesIO(path.read_bytes()))
    change(frames)
    data = b"".join(map(msgpack.packb, [head, *frames]))
    path.write_bytes(data + msgpack.packb(("close", crc32(data))))


@pytest.fixture
def record(simulate):
    return simulate(CROWD, duration=1.0).directory / "logs" / "radio.msgpack"


def judged(record):
    return audit(record.parents[1]).summary


def test_no_single_change_to_a_decision_passes(record):
    rng, original = Random(0), record.read_bytes()
    rewrite(record, lambda frames: None)
    assert judged(record)["verdict"] == "pass"

    def shift(field):
        def change(frames):
            rng.choice([frame for frame in frames if frame[5]])[field] += 4000

        return change

    changes = [
        *map(shift, range(2, 7)),  # seq, stamp, entered, start, end
        lambda frames: frames.pop(rng.randrange(len(frames))),
        lambda frames: frames.append(rng.choice(frames)),
        lambda frames: rng.choice([frame for frame in frames if frame[7]])[7].pop(),
        lambda frames: rng.choice(frames)[7].append(20),
        lambda frames: rng.choice([frame for frame in frames if frame[5]]).__setitem__(5, None),
    ]
    for number, change in enumerate(changes * 2):
        record.write_bytes(original)
        rewrite(record, change)
        assert judged(record)["verdict"] == "fail", number


def test_a_damaged_record_never_passes(record):
    rng, original = Random(0), record.read_bytes()
    for _ in range(12):
        at = rng.randrange(len(original))
        record.write_bytes(original[:at])
        assert judged(record)["verdict"] == "incomplete"
        flipped = bytes([original[at] ^ 1 << rng.randrange(8)])
        record.write_bytes(original[:at] + flipped + original[at + 1 :])
        summary = judged(record)
        assert summary["verdict"] != "pass"
        json.dumps(summary, allow_nan=False)
    record.unlink()
    summary = judged(record)
    assert (summary["verdict"], summary["checks"]["radio"]["ok"]) == ("incomplete", None)
    assert "record" in summary["headline"]


def test_the_record_of_another_scenario_fails(record, simulate):
    other = simulate(CROWD, duration=1.0, expect={"spread": 100.0}).directory
    record.write_bytes((other / "logs" / record.name).read_bytes())
    assert "another scenario" in judged(record)["checks"]["radio"]["details"][0]["text"]


@pytest.mark.parametrize(
    ("name", "wrong"),
    [
        ("_TURNAROUND", 40),
        ("_BACKOFF_EXPONENTS", (3, 4, 5, 5)),
        ("_bit_error_rate", lambda interferers: 0.0),
    ],
)
def test_the_audit_catches_an_arbiter_with_a_wrong_rule(simulate, monkeypatch, name, wrong):
    monkeypatch.setattr(arbiter, name, wrong)
    assert failed(simulate(CROWD).summary) == {"radio"}


@pytest.mark.parametrize(
    ("source", "keys", "named"),
    [
        (CROWD, {"sigma": 0.3, "duration": 4.0}, {"radio.bitrate", "agents.sigma"}),
        (CROWD, {"radio": ALOHA | {"bitrate": 100_000}}, {"radio.bitrate", "timing.lag"}),
        (CROWD, {"bitrate": 250_000, "law": "periodic"}, {"agents.law_options.scatter"}),
        (RING, {}, {"timing.lag"}),
    ],
    ids=["busy", "busy aloha", "periodic", "in step"],
)
def test_each_remedy_helps(simulate, source, keys, named):
    for seed in range(2):
        before = simulate(source, **keys, seed=seed)
        advice = finding(before.summary, "crowded_channel")
        setting = re.compile(r"([a-z_.]+) = (\[.*?\]|[\w.]*\w)")
        assert set(dict(setting.findall(advice))) == named
        for remedy in advice.split(" Or "):
            changes = {key: json.loads(value) for key, value in setting.findall(remedy)}
            after = simulate(before.scenario, **changes).summary
            assert share_lost(after) < 0.9 * share_lost(before.summary), changes


def test_heartbeats_in_step_are_told_apart_and_the_remedy_helps(simulate):
    agreed = CROWD | {"radio": ALOHA, "agents": {"x0": [1.0] * 20}}
    before = simulate(agreed).summary
    assert "agents.heartbeat" in finding(before, "crowded_channel")
    after = simulate(agreed, heartbeat=np.linspace(0.9, 1.1, 20).tolist()).summary
    assert share_lost(after) < 0.1 < share_lost(before)


def test_a_quiet_channel_is_no_finding(simulate):
    assert not finding(simulate(radio="802.15.4").summary, "crowded_channel")


def test_the_report_draws_the_channel_against_an_ideal_run_without_one(simulate):
    run = audit(simulate(CROWD, duration=2.0).directory).run
    assert ideal_run(run).channel is None
    _, (channel, airtime) = figures.style.new_figure(1, 2)
    figures.FIGURES["channel"][1](run, channel)
    figures.FIGURES["airtime"][1](run, airtime)
    busy = channel.patches[-1].get_data().values
    assert busy.mean() == pytest.approx(run.channel.summary()["utilisation"])
    assert sum(bar.get_width() for bar in airtime.patches) == pytest.approx(
        sum(run.channel.airtime)
    )


def test_the_bundled_sensor_network_is_crowded_and_still_agrees(simulate):
    with pytest.warns(UserWarning, match="crowded"):
        etcon.scenario("sensor-network")
    summary = simulate("sensor-network").summary
    assert (summary["verdict"], summary["outcome"]) == ("pass", "agreed")
    assert finding(summary, "crowded_channel")
