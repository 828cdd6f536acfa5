"""Real logs are messy. Each is read rightly, or refused with the line and the cause."""

import gzip
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import etcon
from etcon.analysis.devices.reading import read_logs
from etcon.scenarios.text.messages import Remarks

HEADING = "agent,t,event,peer,value\n"
ROWS = [
    (0.0, "receive,2,0"),
    (0.0, "receive,5,2"),
    (0.0, "send,,-1"),
    (0.246, "receive,5,1.25940204"),
    (0.508, "send,,1.06208086"),
    (0.6, "stop,,"),
]


def log(heading=HEADING, clock=lambda t: f"{1189.823 + t:.6f}"):
    return heading + "".join(f"1,{clock(t)},{rest}\n" for t, rest in ROWS)


def counter(per_second, origin, signed=False):
    half = 2**31 * signed
    return lambda t: (origin + round(t * per_second) + half) % 2**32 - half


def read(data, **keys):
    Path("log.csv").write_bytes(data.encode() if isinstance(data, str) else data)
    return read_logs([Path("log.csv")], etcon.scenario("paper", **keys), Remarks())[1]


def with_line(line, at=4):
    lines = log().splitlines(keepends=True)
    return "".join([*lines[:at], line + "\n", *lines[at:]])


FORMS = {
    "plain": log(),
    "no heading": log(""),
    "crlf": log().replace("\n", "\r\n"),
    "no last newline": log().rstrip(),
    "utf-16": log().encode("utf-16"),
    "gzip": gzip.compress(log().encode()),
    "boot noise": b"\0\xff\xfe\x00ets Jun  8 2016\r\n" + log().encode() + b"\0" * 50,
    "debug": with_line('battery 3.7 V, "low\nabout to, well, send, now\n\n1,2.5,battery,3.7'),
    "commented row": with_line("# 1,1189.9,send,,7"),
    "colours": log().replace("1,1190", "\x1b[0m1,1190"),
    "serial monitor": re.sub(r"(?m)^(?=.)", "12:30:01.512 -> ", log()),
    "logger": re.sub(r"(?m)^(?=.)", "[INFO] [1700000000.25] [agent]: ", log()),
    "heading again": with_line(HEADING.strip()),
    "spaces and case": log().upper().replace(",", ", "),
    "semicolons": log().replace(",", ";").replace(".", ","),
    "quoted": re.sub(r"[^,\n]+", lambda cell: f'"{cell[0]}"', log()),
    "other order": re.sub(r"(?m)^(\w+),([^,]+),(.*)", r"\2,\3,note,\1", log()),
    "ms": log("agent,t (ms),event,peer,value\n", counter(1e3, 5)),
    "ms wraps": log("agent,t_ms,event,peer,value\n", counter(1e3, 2**32 - 300)),
    "µs wraps": log("agent,t [µs],event,peer,value\n", counter(1e6, 2**32 - 300)),
    "signed wraps": log("agent,t (us),event,peer,value\n", counter(1e6, 2**31 - 300, True)),
    "seconds wrap": log(clock=lambda t: f"{counter(1e6, 2**32 - 300)(t) / 1e6:.6f}"),
}


@pytest.mark.parametrize("data", FORMS.values(), ids=FORMS)
def test_forms_that_are_read(data):
    rows = read(data)
    assert rows.t - rows.t[0] == pytest.approx([t for t, _ in ROWS], abs=1e-9)
    assert rows.value[:, 0].tolist() == [0, 2, -1, 1.25940204, 1.06208086, 0]
    assert (rows.peer.tolist(), rows.sends.tolist()) == ([2, 5, 0, 5, 0, 0], [2, 4])


REFUSED = {
    "line 5: .*as after a reboot": with_line("1,0.02,send,,1"),
    "line 6: .*goes back by 46 ms": with_line("1,1190.069,receive,2,0\n1,1190.023,send,,1"),
    "line 8: .*goes on after its stop": log() + "1,1200,send,,0\n",
    'line 5: "recv" is no event': with_line("1,1190,recv,2,0"),
    'line 5: "got" is no event': with_line("1,1190,got,2,0.5"),
    'line 5: "rec" is no event': with_line("1,1190,rec"),
    'line 5: value is "nan"': with_line("1,1190,send,,nan"),
    'line 5: value is ""': with_line("1,1190,send"),
    'line 5: t is "11x0"': with_line("1,11x0,send,,1"),
    "line 5: .*has 2 numbers": with_line("1,1190,send,,1 2"),
    "line 5: .*more than 5 cells": with_line("1,1190,send,,1,2"),
    'line 5: the agent, "9", is none': with_line("9,1190,send,,1"),
    'line 5: the agent, "x is 41", is none': with_line("x is 41,1190,send,,1"),
    "line 5: .*holds a row": with_line("x, y = 1,1190,send,,1"),
    "line 5: .*names peer 3, but .* listens to 2, 5": with_line("1,1190,receive,3,1"),
    'line 1: "min" is no known unit': log("agent,t (min),event,peer,value\n"),
    "line 1: the heading has no column agent": log("t,event,peer,value\n"),
    "line 2: .*without any send": HEADING + "1,0,receive,2,0\n",
    "line 6: .*probably not in seconds": log(clock=counter(1e3, 0)).replace("stop,,", "send,,1"),
    "holds no row": "hello\n",
}


@pytest.mark.parametrize(("message", "text"), REFUSED.items(), ids=range(len(REFUSED)))
def test_forms_that_are_refused(audit, tmp_path, message, text):
    with pytest.raises(etcon.InputError, match=message):
        audit("paper", text)
    assert not list(tmp_path.glob("*/run"))


def test_a_last_line_cut_short_is_left_out(audit):
    result = audit("paper", log()[: log().index("1.06208") + 3])
    assert (result.verdict, result.summary["broadcasts"]) == ("incomplete", 0)
    assert result.summary["duration"] == pytest.approx(0.246)


def test_agents_share_a_file_or_go_on_in_the_next():
    lines = log("").splitlines(keepends=True)
    Path("a.csv").write_text("".join(lines[:3]) + "ben,7,send,,1\n")
    Path("b.csv").write_text("".join(lines[3:]))
    scenario = etcon.scenario("paper", graph={"names": ["ann", "ben", "cy", "di", "ed"]})
    logs = read_logs([Path("a.csv"), Path("b.csv")], scenario, Remarks())
    assert {agent: len(rows.t) for agent, rows in logs.items()} == {1: 6, 2: 1}


def test_the_log_from_before_a_restart_is_not_passed_over_in_silence():
    Path("logs").mkdir()
    for name in ("agent-1.csv", "agent-1.csv.1"):
        Path("logs", name).write_text(log())
    result = etcon.audit("paper", "logs", report=False)
    assert "agent-1.csv.1, from before a restart" in (result.directory / "run.json").read_text()


def test_vectors_and_chi():
    text = "1,0,receive,2,1 2\n1,0,send,,3  -4e-1,\n1,1,send,,[5 6],0.25\n"
    rows = read(text, x0=[[0, 0]] * 4 + [[1, 1]])
    assert rows.value.tolist() == [[1, 2], [3, -0.4], [5, 6]]
    assert np.nan_to_num(rows.chi).tolist() == [0, 0, 0.25]


@pytest.mark.parametrize("keys", [{"law": "periodic"}, {"keep_average": True}])
def test_scenarios_that_a_log_cannot_answer(audit, keys):
    with pytest.raises(etcon.InputError, match=next(iter(keys))):
        audit(etcon.scenario("paper", **keys), log())


@pytest.mark.slow
@settings(max_examples=150)
@given(st.integers(0, len(log())), st.integers(0, 6), st.text('019.,-e\n" ;sendtop\0', max_size=4))
def test_damage_gives_a_verdict_or_a_clear_refusal(audit, at, cut, junk):
    try:
        result = audit("paper", log()[:at] + junk + log()[at + cut :])
    except etcon.InputError as error:
        assert "log.csv" in str(error)
    else:
        assert result.summary["headline"]
