"""Garbage and truncation: a clear outcome, never a crash and never a pass."""

import json
from contextlib import suppress
from random import Random

import msgpack
import pytest

import etcon
from etcon.analysis.record.rundir import log_path
from etcon.broker import messages
from etcon.broker.messages import Broadcast, BroadcastCodec, MalformedError
from support import etcon_json

RUN_ID = b"12345678"
CODEC = BroadcastCodec(RUN_ID, 2, keep_average=True)
MESSAGE = Broadcast(7, 3, 1.5, (0.25, -1.0), (2.0, 3.0))
FRAMES = [
    (CODEC.decode, CODEC.encode(MESSAGE)),
    (messages.decode_control, messages.encode_control("log", 12, b"records", (0.5, 1, 0.0, 0))),
]


def garbled(rng, data):
    changed = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(changed))
        changed[at : at + rng.randint(0, 2)] = rng.randbytes(rng.randint(1, 3))
    return bytes(changed)


def test_a_broadcast_survives_the_wire():
    assert CODEC.decode(CODEC.encode(MESSAGE)) == MESSAGE


@pytest.mark.parametrize(("decode", "frame"), FRAMES)
def test_a_frame_cut_at_any_byte_is_malformed(decode, frame):
    for length in range(len(frame)):
        with pytest.raises(MalformedError):
            decode(frame[:length])


@pytest.mark.parametrize(("decode", "frame"), FRAMES)
def test_garbage_is_malformed_or_well_formed(decode, frame):
    rng, accepted = Random(0), 0
    for _ in range(20_000):
        with suppress(MalformedError):
            assert len(decode(garbled(rng, frame))) == len(decode(frame))
            accepted += 1
        with pytest.raises(MalformedError):
            decode(RUN_ID + rng.randbytes(rng.randrange(60)))
    assert 0 < accepted < 10_000


@pytest.mark.parametrize(
    "change",
    [
        {"value": (float("nan"), 0.0)},
        {"value": (1.0,)},
        {"value": (0.0,) * 10_000},
        {"t": float("inf")},
        {"integral": None},
        {"seq": -2},
        {"stretch": 0},
        {"stretch": 33},
        {"stretch": 2.0},
    ],
)
def test_impossible_broadcasts_are_malformed(change):
    with pytest.raises(MalformedError):
        CODEC.decode(CODEC.encode(MESSAGE._replace(**change)))


def test_another_protocol_version_is_told_apart():
    with pytest.raises(messages.VersionError):
        messages.decode_control(msgpack.packb((messages.PROTOCOL + 1, "hello", (), "more")))


def test_one_topic_is_never_the_start_of_another():
    assert not messages.topic(RUN_ID, 10).startswith(messages.topic(RUN_ID, 1))


@pytest.fixture
def folder(simulate):
    return simulate(duration=1.5, delay=0.02, loss=0.2, keep_average=True).directory


@pytest.mark.slow
def test_a_log_cut_at_any_byte_is_incomplete(folder):
    path = log_path(folder, 4)
    whole = path.read_bytes()
    for length in range(len(whole)):
        path.write_bytes(whole[:length])
        summary = etcon.load(folder).summary
        assert summary["verdict"] == "incomplete", length
        assert summary["checks"]["replay"]["ok"], length


@pytest.mark.slow
def test_a_garbled_log_never_passes(folder):
    rng, path = Random(0), log_path(folder, 4)
    whole = path.read_bytes()
    for _ in range(600):
        if (damaged := garbled(rng, whole)) != whole:
            path.write_bytes(damaged)
            summary = etcon.load(folder).summary
            assert summary["verdict"] != "pass"
            json.dumps(summary, allow_nan=False)


def test_check_says_incomplete_of_a_torn_or_missing_log(folder, tmp_path):
    path = log_path(folder, 4)
    path.write_bytes(path.read_bytes()[:-3])
    assert "torn" in etcon_json("check", folder, cwd=tmp_path, code=3)["headline"]
    path.unlink()
    assert "missing" in etcon_json("check", folder, cwd=tmp_path, code=3)["headline"]


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "cannot be read"), ("[]", "cannot be read"), ('{"format": 3}', "Upgrade etcon")],
)
def test_a_damaged_or_newer_manifest_is_refused(folder, text, message):
    (folder / "run.json").write_text(text)
    with pytest.raises(etcon.InputError, match=message):
        etcon.load(folder)
