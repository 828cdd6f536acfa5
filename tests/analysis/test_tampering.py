"""The audit trusts no agent."""

import json
import struct

import pytest

import etcon
from etcon.analysis.record.rundir import log_path
from support import etcon_json, failed
from support.logs import APPLY, SEND, of_kind, read_records, write_records


@pytest.fixture
def folder(simulate):
    return simulate(duration=5.0, lag=[0.01, 0.02]).directory


def test_rewriting_a_log_unchanged_still_passes(folder):
    write_records(folder, 2, read_records(folder, 2))
    assert etcon.load(folder).verdict == "pass"


@pytest.mark.parametrize("change", [1e-6, -1e-6])
@pytest.mark.parametrize(
    ("kind", "field"),
    [
        *(("send", SEND[name]) for name in ("t", "due", "value", "chi")),
        *(("apply", APPLY[name]) for name in ("t", "t_from", "value")),
    ],
)
def test_an_altered_time_or_value_fails_the_replay(folder, kind, field, change):
    records = read_records(folder, 2)
    of_kind(records, kind)[0][field] += change
    write_records(folder, 2, records)
    assert "replay" in failed(etcon.load(folder).summary)


def test_a_change_that_the_mathematics_cannot_see_fails_the_checksum(folder, tmp_path):
    path = log_path(folder, 2)
    t_sent = struct.pack(">d", of_kind(read_records(folder, 2), "send")[1][SEND["t_sent"]])
    head, _, tail = path.read_bytes().rpartition(t_sent)
    path.write_bytes(head + t_sent[:-1] + bytes([t_sent[-1] ^ 1]) + tail)
    summary = etcon_json("check", folder, cwd=tmp_path, code=1)
    assert any("checksum" in each["text"] for each in summary["checks"]["replay"]["details"])


@pytest.mark.parametrize("claim", ["on time", "heartbeat"])
def test_an_agent_cannot_hide_its_miss(simulate, claim):
    result = simulate(duration=5.0, lag=[0.08, 0.08])
    records = read_records(result.directory, 2)
    for send in of_kind(records, "send"):
        send[SEND["due"]] = send[SEND["t"]] if claim == "on time" else None
    write_records(result.directory, 2, records)
    summary = etcon.load(result.directory).summary
    assert {"replay", "detection_delay"} <= failed(summary)
    assert summary["agents"][1]["misses"] > 0


def test_a_message_that_never_arrived_fails_delivery(folder):
    records = read_records(folder, 2)
    records.remove(of_kind(records, "apply")[3])
    write_records(folder, 2, records)
    assert "delivery" in failed(etcon.load(folder).summary)


@pytest.mark.parametrize("ending", ["crash", "cut"])
def test_a_listeners_end_does_not_excuse_messages_from_long_before(simulate, ending):
    crash = [{"kind": "crash", "agent": 2, "at": 4.0}] * (ending == "crash")
    folder = simulate(duration=5.0, faults=crash).directory
    records = read_records(folder, 2)
    gone = [record for record in of_kind(records, "apply") if record[APPLY["t"]] > 2]
    cut = [] if crash else of_kind(records, "close")
    write_records(folder, 2, [record for record in records if record not in gone + cut])
    assert etcon.load(folder).summary["messages"]["lost"] == len(gone) > 0


@pytest.mark.parametrize("excuse", ["lost", "overtaken", "in_flight"])
def test_a_lost_message_cannot_be_explained_away(folder, excuse):
    records = read_records(folder, 2)
    last = of_kind(records, "apply")[-1]
    last[:] = ["skip", last[APPLY["t"]], last[APPLY["sender"]], last[APPLY["seq"]], excuse]
    write_records(folder, 2, records)
    details = etcon.load(folder).summary["checks"]["replay"]["details"]
    assert any(f"message {last[3]} of agent {last[2]}" in each["text"] for each in details)


@pytest.mark.parametrize(
    ("key", "values", "check"), [("tau", [0.6] * 5, "rate_limit"), ("sigma", [0.99] * 5, "miet")]
)
def test_gaps_are_judged_by_the_scenario(folder, key, values, check):
    manifest = json.loads((folder / "run.json").read_text())
    manifest["scenario"]["agents"][key] = values
    (folder / "run.json").write_text(json.dumps(manifest))
    assert check in failed(etcon.load(folder).summary)


@pytest.mark.slow
def test_check_goes_by_the_logs_and_not_by_the_saved_summary(simulate, tmp_path):
    folder = simulate(duration=3.0, lag=[0.08, 0.08]).directory
    (folder / "summary.json").write_text('{"verdict": "pass"}')
    (folder / "broadcasts.csv").unlink()
    (folder / "report.html").write_text("PASS")
    assert etcon_json("check", folder, cwd=tmp_path, code=1)["verdict"] == "fail"
    assert "✗ FAIL" in (folder / "report.html").read_text("utf-8")
