"""A live device's log against its proxy's, in virtual time.

Agent 3 of a simulated run is rewritten as a device, with the rows and stamps that it would leave.
"""

import json
from zlib import crc32

import pytest

import etcon
from support.logs import of_kind, read_records, write_records

LINE = 0.001  # seconds from a row to its stamp


def as_device(folder, edit=lambda rows: None, rate=1.0):
    records = read_records(folder, 3)
    # Each is the time on its clock, the time of the stamp, and the rest of the row.
    rows = [[0.0, LINE, "receive,1,-1"], [0.0, LINE, "send,,2"]]
    for kind, *fields in records:
        if kind == "send":
            rows.append([fields[1], fields[1] + LINE, f"send,,{fields[4]!r}"])
        elif kind == "apply":
            rows.append([fields[0], fields[0] + LINE, f"receive,1,{fields[4]!r}"])
        elif kind == "halt":
            rows.append([fields[0], fields[0] + LINE, "stop,,"])
    edit(rows)
    text, stamps = "", []
    for t, seen, rest in rows:
        text += f"3,{500 + t * rate!r},{rest}\n"
        stamps.append(["row", seen, crc32(text.encode())])
    (folder / "logs" / "agent-3.csv").write_text("agent,t,event,peer,value,chi\n" + text)
    write_records(folder, 3, [records[0], *stamps, *records[1:]])
    manifest = json.loads((folder / "run.json").read_text())
    (folder / "run.json").write_text(json.dumps(manifest | {"devices": [3], "mode": "run"}))
    return etcon.load(folder).summary


def nth(rows, event, n):
    return [row for row in rows if row[2].startswith(event)][n]


def complaint(summary):
    details = summary["checks"]["replay"]["details"]
    assert {detail["agent"] for detail in details} == {3}
    return " ".join(detail["text"] for detail in details)


@pytest.fixture
def run(simulate):
    faults = [{"kind": "partition", "agents": [3], "at": 4.0, "length": 1.0}]
    return simulate(duration=8, loss=0.2, delay=0.02, poll=0.02, faults=faults)


def test_an_honest_device_gets_the_verdict_of_the_agent_it_copies(run):
    before, after = run.summary, as_device(run.directory)
    assert (after["verdict"], after["messages"]) == ("pass", before["messages"])
    assert after["detection_delay"] == pytest.approx(before["detection_delay"])
    assert after["agents"][2]["x"] == pytest.approx(before["agents"][2]["x"], abs=1e-5)
    assert after["link_latency"]["p50"] == pytest.approx(0.02, abs=LINE)
    assert 0 < after["agents"][2]["clock_error_bound"] <= LINE
    assert abs(after["drift"]["unexplained"]) < 1e-9


@pytest.mark.parametrize("rate", [0.5, 0.95, 1.05, 1000])
def test_a_clock_at_the_wrong_rate(run, rate):
    summary = as_device(run.directory, rate=rate)
    assert f"its clock ran at {rate:.3g} times" in complaint(summary)


@pytest.mark.parametrize("at", [2.0, 7.8])
def test_a_clock_that_stands_still_for_a_moment(run, at):
    def lose_time(rows):
        for row in rows:
            row[0] -= min(max(row[0] - at, 0), 0.12)

    assert "its clock stood still" in complaint(as_device(run.directory, lose_time))


def test_a_crystal_that_is_a_little_off(run):
    assert as_device(run.directory, rate=1.0001)["verdict"] == "pass"


def test_a_receipt_of_what_it_was_not_given(run):
    def invent(rows):
        nth(rows, "receive", 2)[2] = "receive,1,0.125"

    assert "0.125 from agent 1, which it had not been given" in complaint(
        as_device(run.directory, invent)
    )


def test_a_message_that_it_ignored(run):
    summary = as_device(run.directory, lambda rows: rows.remove(nth(rows, "receive", 2)))
    seq = of_kind(read_records(run.directory, 3), "apply")[1][3]
    (detail,) = summary["checks"]["delivery"]["details"]
    assert (detail["agent"], f"message {seq} of agent 1" in detail["text"]) == (3, True)


def test_a_start_from_somewhere_else(run):
    def move(rows):
        nth(rows, "send", 0)[2] = "send,,2.5"

    assert "its first send is 2.5" in complaint(as_device(run.directory, move))


@pytest.mark.parametrize("late", [0.2, 0.8])
def test_a_backdated_send_is_never_counted_as_on_time(run, late):
    def backdate(rows):
        nth(rows, "send", 1)[1] += late

    summary = as_device(run.directory, backdate)
    delay = summary["detection_delay"]
    assert (delay["unjudged"], delay["samples"]) == (
        1,
        run.summary["detection_delay"]["samples"] - 1,
    )
    assert "slow_line" in [finding["kind"] for finding in summary["findings"]]
    assert summary["checks"]["replay"]["ok"] is (late < 0.5)


def test_a_reboot_cuts_the_log(run):
    def reboot(rows):
        for row in rows[10:]:
            row[0] -= 499

    summary = as_device(run.directory, reboot)
    assert summary["verdict"] == "incomplete"
    assert "at line 12, the clock of agent 3 goes back" in summary["headline"]


def test_rows_changed_afterwards(run):
    as_device(run.directory)
    path = run.directory / "logs" / "agent-3.csv"
    path.write_text(path.read_text().replace("send,,2\n", "send,,2.0\n"))
    assert "altered" in complaint(etcon.load(run.directory).summary)
    path.unlink()
    assert etcon.load(run.directory).verdict == "incomplete"
