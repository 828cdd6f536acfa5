"""The radio in the broker: on a made-up clock, and then in real runs."""

import os
import signal
from collections import defaultdict
from contextlib import closing
from io import BytesIO
from random import Random

import msgpack
import pytest
import zmq

import etcon
from etcon.broker import messages
from etcon.broker.broadcast import Broadcast
from etcon.broker.radio.live import HOLD, REPORTS, LiveRadio, Setup
from etcon.broker.radio.model import RadioModel
from etcon.broker.sockets import Sockets, bind
from etcon.launcher.radio import RadioLink
from support import finding, sets, wait_for
from support.processes import FOREVER, assert_sound, free_port

NAME = b"the run."
AHEAD = 7 * 10**12  # the broker's clock less the launcher's, at which t = 0 is 0
AGENTS = range(1, 11)
SETUP = Setup(
    RadioModel("802.15.4", 20),
    seed=0,
    speed=1.0,
    duration=1.0,
    digest="",
    stations=tuple((b"%8d" % i, (i % 10 + 1,)) for i in AGENTS),
)


def frame(sender, seq, t):
    codec = messages.BroadcastCodec(b"%8d" % sender, None, keep_average=False)
    return codec.encode(Broadcast(sender, seq, t, 0.0))


def play(arrivals, frozen=(0, 0), setup=SETUP, close_at=1.6):
    """`arrivals` are (when it reaches the broker, frame). Gives the record's frames, and for each
    listener when it got which sequence number."""
    record, heard, t, closed = bytearray(), defaultdict(list), 0.0, False

    def publish(data):
        nonlocal closed
        if not data.startswith(NAME):
            heard[int(data[:8])].append((t, messages.read_frame(data).seq))
        elif (report := messages.decode_control(data[8:], REPORTS))[0] == "record" and not closed:
            record.extend(report[1][1])
            closed = report[1][2]

    radio, waiting = LiveRadio(NAME, setup, publish), sorted(arrivals, reverse=True)
    radio.obey(AHEAD, "pong", (AHEAD, 0))
    radio.obey(AHEAD, "start", (0,))
    for tick in range(9000):
        t = tick * 2e-4
        if tick == round(close_at / 2e-4):
            radio.obey(AHEAD + round(t * 1e9), "close", ())
        if not frozen[0] <= t < frozen[1]:
            if waiting and waiting[-1][0] <= t:  # one at a time, as a socket may give them
                radio.hear(waiting.pop()[1])
            radio.work(AHEAD + round(t * 1e9))
    assert closed
    return list(msgpack.Unpacker(BytesIO(record)))[1:-1], heard


def decisions(record):
    return [entry[:-1] for entry in record]


def burst(transit):
    rng = Random(0)
    stamps = [(i, k, k / 10 + rng.uniform(0, 0.005)) for i in AGENTS for k in range(1, 6)]
    return [(t + transit(), frame(i, k, t)) for i, k, t in stamps]


def test_jitter_on_the_way_to_the_broker_changes_no_decision():
    rng = Random(1)
    calm, _ = play(burst(lambda: 0.0))
    rough, heard = play(burst(lambda: rng.uniform(0, 0.7 * HOLD)))
    assert decisions(rough) == decisions(calm)
    assert any(missed for *_, missed, _ in calm)
    ends = {(sender % 10 + 1, seq): end for _, sender, seq, _, _, _, end, *_ in rough}
    extra = [t - ends[i, seq] / 1e9 for i in heard for t, seq in heard[i]]
    assert HOLD <= min(extra) <= max(extra) < HOLD + 0.001


def test_a_frozen_broker_decides_the_same_and_records_how_late_it_was():
    calm, _ = play(burst(lambda: 0.0))
    late, _ = play(burst(lambda: 0.0), frozen=(0.09, 0.19))
    assert decisions(late) == decisions(calm)
    assert max(entry[-1] for entry in calm) < 0.001 < 0.08 < max(entry[-1] for entry in late)


def test_the_order_to_close_does_not_overtake_the_frames_that_wait_for_a_frozen_broker():
    calm, _ = play(burst(lambda: 0.0))
    late, _ = play(burst(lambda: 0.0), frozen=(0.45, 1.2), close_at=1.2)
    assert len(late) == 50
    assert decisions(late) == decisions(calm)


def test_a_frame_that_comes_after_the_arbiter_moved_on_is_recorded_as_such():
    (first, second), _ = play([(0.1, frame(1, 1, 0.1)), (0.2, frame(2, 1, 0.1))])
    assert (second[3], second[4]) == (100_000_000, first[6])  # its stamp, and when it entered


def test_a_farewell_follows_the_queued_frames_and_a_backlog_is_not_waited_out():
    slow = SETUP._replace(model=RadioModel("aloha", 20, bitrate=100.0))  # 3 s a frame
    sent = [frame(1, 1, 0.5), frame(1, 2, 0.6), frame(1, 0, 0.0), frame(1, -1, 0.0)]
    _, heard = play([(0.6 + k / 100, data) for k, data in enumerate(sent)], setup=slow)
    assert [seq for _, seq in heard[2]] == [0, 1, 2, -1]
    assert heard[2][-1][0] < 1.55


def test_what_no_agent_or_launcher_of_the_run_would_send_is_malformed():
    radio = LiveRadio(NAME, SETUP, lambda data: None)
    for data in (frame(11, 1, 0.0), frame(1, 1, 1e300), b"%8d" % 2 + frame(1, 1, 0.0)[8:]):
        with pytest.raises(messages.MalformedError):
            radio.hear(data)
    assert Setup.from_wire(tuple(SETUP)) == SETUP
    for fields in (SETUP[:3], SETUP._replace(speed=0), SETUP._replace(stations=((NAME, (2,)),))):
        with pytest.raises(messages.MalformedError):
            Setup.from_wire(fields)


def test_a_broker_that_knows_no_radio_is_named_as_the_trouble(tmp_path):
    """That of the first release ignores whatever comes in by its second port."""
    with closing(Sockets(None)) as sockets:
        old = sockets.server(zmq.XPUB)
        scenario = etcon.scenario("paper", radio="802.15.4", patience=2.0)
        link = RadioLink(scenario, sockets, ["", bind(old, "tcp://127.0.0.1:*")], tmp_path, 30.0)
        wait_for(lambda: link.trouble, "the launcher to give up")
        assert "older etcon" in link.close()


CROWDED = sets(radio__bitrate=4000, graph__n=6)


def assert_crowded(summary):
    assert_sound(summary)
    assert summary["checks"]["radio"]["ok"]
    assert summary["messages"]["applied"] > 0 == summary["messages"]["lost"]
    assert summary["radio"]["utilisation"] > 0.05


@pytest.mark.processes
def test_a_real_run_says_that_its_broker_froze(lab):
    run = lab.run(*CROWDED, *sets(network__loss=0.1), "--duration=6")
    lab.wait_until(0.1)
    broker = lab.manifest()["broker"]["pid"]
    os.kill(broker, signal.SIGSTOP)
    lab.wait_until(max(r[1] for r in lab.logged(1) if r[0] == "seal") + 1.5)
    os.kill(broker, signal.SIGCONT)
    summary = run.summary()
    assert_crowded(summary)
    assert summary["radio"]["max_lateness"] > 0.1
    assert "on late" in finding(summary, "late_arbiter")


@pytest.mark.processes
def test_two_runs_share_a_broker_that_was_started_apart(lab):
    url = f"tcp://127.0.0.1:{free_port()}"
    broker = lab.start("broker", f"--listen={url}")
    reboot = ['--set=faults=[{kind="crash", agent=3, at=0.8, length=0.2}]', "--duration=5"]
    runs = [
        lab.run(*CROWDED, f"--broker={url}", *more, out=out)
        for out, more in (("plain", []), ("rebooting", reboot))
    ]
    for run in runs:
        assert_crowded(run.summary())
    broker.send_signal(signal.SIGINT)
    assert "malformed: 0" in broker.end(0)


@pytest.mark.processes
def test_a_broker_that_dies_takes_the_radio_and_the_verdict_with_it(lab):
    run = lab.run(*CROWDED, FOREVER)
    lab.wait_until(0.5)
    os.kill(lab.manifest()["broker"]["pid"], signal.SIGKILL)
    summary = run.summary(3)
    assert "the radio was lost" in summary["headline"]
    assert summary["checks"]["radio"]["ok"] is None
