"""What is said to a device, what is made of its answers, and what may name one."""

import sys
from itertools import pairwise
from pathlib import Path
from zlib import crc32

import pytest
from hypothesis import given
from hypothesis import strategies as st

import etcon
from etcon.agent.control.row import Row
from etcon.agent.control.vector import Vector
from etcon.agent.device import addresses, lines
from etcon.agent.device.lines import DeviceError, Transcript
from etcon.launcher.devices import require_places

ROW = Row(3, -1.0, ((1, 2.0), (5, 0.5)), 0.9, 0.05, 0.25, None, 10.0)
PLANE = ROW._replace(x0=Vector((1.0, 1e-7)), weights=((1, 2.0),), heartbeat=1.5)


def started(row=ROW):
    transcript = Transcript(row)
    transcript.start()
    return transcript


def test_the_greeting_is_as_the_manual_has_it():
    assert lines.greeting(ROW, {1: 0.5, 5: 2.0}) == (
        b"setup,3,0.9,0.05,0.25,0,-1.0\nlisten,1,2.0,0.5\nlisten,5,0.5,2.0\nprepare\n"
    )
    assert lines.greeting(PLANE._replace(timeouts=((1, 4.0, 1.0),)), {1: Vector((0.0, 2.0))}) == (
        b"setup,3,0.9,0.05,0.25,1.5,1.0 1e-07\nlisten,1,2.0,0.0 2.0\ntimeout,1,4.0\nprepare\n"
    )


ROWS = b"3,7.5,receive,1,0.5\n3,7.5,send,,-1\n3, 8, send, , -.25e0, 0.1\n3,9,drop,5,\n3,9,stop\n"


@given(st.lists(st.integers(0, 200)), st.sampled_from([b"\n", b"\r\n"]))
def test_rows_are_told_from_debug_output_however_the_bytes_come(cuts, ending):
    printed = b"agent,t,event,peer,value\nbattery,3.7,send\n\xff\n" + ROWS + b"3,10,send,,4\nbye"
    printed = printed.replace(b"\n", ending)
    transcript, cuts = started(), [0, *sorted(cuts), None]
    pieces = [printed[start:end] for start, end in pairwise(cuts)]
    events = [event for piece in pieces for event in transcript.feed(0.0, piece)]
    transcript.finish()
    assert events == [
        ("receive", 0.5),
        ("send", -1.0),
        ("send", -0.25),
        ("drop", None),
        ("stop", None),
    ]
    assert (transcript.rows, transcript.checksum) == (lines.HEADING + ROWS, crc32(ROWS))
    debug = ["agent,t,event,peer,value", "battery,3.7,send", r"\xff", "3,10,send,,4", "bye"]
    assert transcript.output.decode().splitlines() == [f"agent 3: {line}" for line in debug]


def test_rows_of_an_earlier_run_and_on_standard_error_are_debug_output():
    transcript = Transcript(ROW)
    assert list(transcript.feed(0.0, b"3,1,send,,2\nready\n")) == [("ready", None)]
    transcript.start()
    assert list(transcript.feed(0.0, b"3,2,send,,2\n", errors=True)) == []
    assert transcript.output == b"agent 3: 3,1,send,,2\nagent 3: 3,2,send,,2\n"


@pytest.mark.parametrize(
    ("row", "line", "cause"),
    [
        (ROW, b"3,1,send,,nan", "'nan' is not a number"),
        (ROW, b"3,1,send,,1e999", "'1e999' is not a number"),
        (ROW, b"3,1,send,,1_0", "'1_0' is not a number"),
        (ROW, b"3,1,send,,\x1b[2J", r"'\\x1b\[2J' is not a number"),
        (ROW, b"3,?,send,,1", "'.' is not a number"),
        (ROW, b"3,1,send,,1,ovf", "'ovf' is not a number"),
        (ROW, b"3,1,send,,1 2", "is 1 number"),
        (ROW, b"3,1,send,,1,2,3", "7 fields"),
        (ROW, b"4,1,send,,1", "it is agent 3"),
        (ROW, b"3,1,receive,2,1", "not a neighbour"),
        (ROW, b"3,1,drop,,", "not a neighbour"),
        (PLANE, b"3,1,send,,1,2", "2 numbers with spaces between"),
    ],
)
def test_a_row_that_cannot_be_right_is_never_passed_on(row, line, cause):
    transcript = started(row)
    with pytest.raises(DeviceError, match=cause):
        next(transcript.feed(0.0, line + b"\n"))
    assert transcript.rows == lines.HEADING


@pytest.mark.parametrize(
    "piece", [b"y\n" * 1000, b"y" * 50_000, b"3,1,send,,0\n" * 20], ids=["lines", "bytes", "sends"]
)
def test_a_flood_is_noticed_and_not_kept(piece):
    transcript = started()
    with pytest.raises(DeviceError, match="flooded"):
        for step in range(1000):
            list(transcript.feed(step / 100, piece))
    list(transcript.feed(10.0, piece * 100))
    assert len(transcript.output) < 3_000_000


def test_a_debug_line_each_millisecond_is_no_flood():
    transcript = started()
    for second in range(30):
        assert list(transcript.feed(second, b"x = 0.25, battery = 3.7 V\n" * 1000)) == []
    assert transcript.output.count(b"\n") == 30_000


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("serial:/dev/ttyUSB0", ("/dev/ttyUSB0", 115200)),
        ("serial:COM3@9600", ("COM3", 9600)),
        ("serial:socket://127.0.0.1:7000@57600", ("socket://127.0.0.1:7000", 57600)),
        ("sh -c 'a b' $HOME;c", (["sh", "-c", "a b", "$HOME;c"],)),
    ],
)
def test_what_the_flag_names(text, expected):
    assert addresses.parse(text) == expected


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        (["sh"], "agent's number"),
        (["3="], "no program"),
        (["3=sh", "3=sh"], "agent 3 twice"),
        (["2=serial:COM1", "3=serial:COM1"], "its own port"),
        (["3=sh 'a"], "no closing quotation"),
        (["3=./absent"], "no such program"),
        (["3=./script.py"], "chmod"),
        (["3=built"], r"Write \./built"),
        (["3=/dev/ttyUSB0"], "Write serial:/dev/ttyUSB0"),
        (["3=serial:"], "needs a port"),
        (["3=serial:COM1@fast"], "whole number"),
    ],
)
def test_a_flag_that_is_wrong_is_refused(flags, remedy):
    Path("script.py").touch()
    Path("built").touch(0o755)
    with pytest.raises(etcon.InputError, match=remedy):
        addresses.numbered(flags)


def test_a_joining_device_goes_by_its_own_number_or_by_id_or_by_neither():
    assert addresses.joining(["2=sh", "4=env A=1 sh"], None, 1) == {2: "sh", 4: "env A=1 sh"}
    assert addresses.joining(["env A=1 sh"], 3, 1) == {3: "env A=1 sh"}
    assert addresses.joining(["sh"], None, 1) == {None: "sh"}
    with pytest.raises(etcon.InputError, match="different agents"):
        addresses.joining(["2=sh"], 3, 1)
    with pytest.raises(etcon.InputError, match="--count"):
        addresses.joining(["sh"], None, 2)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"law": "static"}, "paper's law alone"),
        ({"network.keep_average": True}, "keep_average"),
        ({"agents.tolerance": 1e-3}, "cannot rest"),
        ({"plant.max_speed": 1.0}, "its own body"),
        ({"disturbance.constant": 0.1}, "cannot push"),
        ({"speed": 2.0}, "real time"),
        ({"timing.lag": [0.0, 0.01]}, "delays are its own"),
        ({"timing.poll": 0.01}, "delays are its own"),
        ({"faults": [{"kind": "crash", "agent": 3, "at": 1.0}]}, "another agent"),
        ({"faults": [{"kind": "stall", "agent": 3, "at": 1.0, "length": 1.0}]}, "another agent"),
        ({"task.leaders": [3]}, "leader"),
    ],
)
def test_what_a_device_cannot_do_is_refused_with_the_reason(keys, reason):
    with pytest.raises(etcon.InputError, match=f"cannot be agent 3.*{reason}"):
        require_places(etcon.scenario("paper", **keys), [3], local=True)


def test_a_device_needs_a_place_among_agents_that_start_here():
    with pytest.raises(etcon.InputError, match="agents 1 to 5"):
        require_places(etcon.scenario("paper"), [0], local=True)
    with pytest.raises(etcon.InputError, match="etcon agent --join"):
        require_places(etcon.scenario("paper"), [3], local=False)


@pytest.mark.parametrize("key", ["device", "devices", "agents.device"])
def test_a_scenario_file_cannot_name_a_program(key):
    Path("mine.toml").write_text(f"{key} = '{sys.executable}'\n[graph]\nkind = 'ring'\nn = 3\n")
    with pytest.raises(etcon.InputError, match="device"):
        etcon.scenario("mine.toml")
