"""`etcon run --listen` and `etcon agent --join`, on loopback."""

import stat
from contextlib import suppress

import msgpack
import psutil
import pytest
import zmq

import etcon
from etcon.broker import messages
from etcon.broker.clocks import DRIFT, ClockOffset
from etcon.broker.keys import key_path, make_key, read_key
from etcon.broker.sockets import Sockets
from support import finding, sets, wait_for
from support.processes import FOREVER, free_port

pytestmark = pytest.mark.processes


@pytest.fixture
def url():
    make_key(key_path())
    return f"tcp://127.0.0.1:{free_port()}"


@pytest.fixture
def insider(url):
    sockets = Sockets(read_key(key_path()))
    yield sockets
    sockets.close()


def test_agents_may_start_before_the_launcher(lab, url):
    agents = [
        lab.start("agent", f"--join={url}", *own)
        for own in (["--count=3"], ["--id=1", "--count=2"])
    ]
    summary = lab.run(f"--listen={url}").summary(0)
    for agent in agents:
        agent.end(0)
    assert 0 < summary["link_latency"]["clock_error_bound"] < 1
    assert all(len([r for r in lab.logged(i) if r[0] == "clock"]) > 1 for i in range(1, 6))
    secret = key_path().read_bytes().strip()
    assert not any(secret in path.read_bytes() for path in lab.folder.glob("run/**/*.*"))


def test_through_a_broker_of_ones_own(lab, url):
    relay = f"tcp://127.0.0.1:{free_port()}"
    run = lab.run(f"--listen={url}", f"--broker={relay}", *sets(network__transport="broker"))
    broker = lab.start("broker", f"--listen={relay}", f"--follow={url}")
    agents = lab.start("agent", f"--join={url}", "--count=5")
    assert run.summary(0)["messages"]["applied"] > 0
    agents.end(0)
    assert "Frames relayed: 0" not in broker.end(0)


def test_a_missing_agent_is_named(lab, url):
    agents = lab.start("agent", f"--join={url}", "--id=1", "--count=4")
    assert (
        "agent 5 never joined" in lab.run(f"--listen={url}", "--timeout=5").summary(3)["headline"]
    )
    assert "stopped before it began" in agents.end(3)


def test_a_duplicate_or_impossible_id_is_refused_and_the_run_goes_on(lab, url):
    run = lab.run(f"--listen={url}")
    twins = [lab.start("agent", f"--join={url}", "--id=2") for _ in range(2)]
    (refused,) = wait_for(lambda: [twin for twin in twins if twin.poll()], "a refusal")
    assert "agent 2 has already joined" in refused.end(2)
    assert "no agent 9" in lab.start("agent", f"--join={url}", "--id=9").end(2)
    lab.start("agent", f"--join={url}", "--count=4")
    assert "already joined" in run.end(0)


def test_another_protocol_version_is_refused(lab, url, insider):
    run = lab.run(f"--listen={url}")
    peer = insider.client(zmq.DEALER)
    peer.connect(url)
    peer.send(msgpack.packb((99, "hello", ())))
    assert peer.poll(60_000)
    kind, (reason,) = messages.decode_control(peer.recv())
    assert kind == "refused"
    assert "protocol version 99" in reason
    run.terminate()
    assert "protocol version 99" in run.end(130)


def test_an_agent_without_a_launcher_gives_up(lab, url):
    assert "No launcher answered" in lab.start("agent", f"--join={url}", "--timeout=0.5").end(3)


def test_agents_notice_that_the_launcher_is_gone(lab, url):
    run = lab.run(f"--listen={url}", FOREVER)
    agents = lab.start("agent", f"--join={url}", "--count=5")
    lab.wait_until(0.5)
    run.kill()
    assert "is gone" in agents.end(3, timeout=30)


def test_malformed_and_oversized_frames_are_counted_and_dropped(lab, url, insider):
    run = lab.run(f"--listen={url}")
    peer = insider.client(zmq.DEALER)
    peer.connect(url)
    for frame in (b"", b"\xc1garbage", bytes(messages.MAX_CONTROL_BYTES + 1)):
        peer.send(frame)
    peer.send(messages.encode_control("ping", 0))
    assert peer.poll(60_000)
    lab.start("agent", f"--join={url}", "--count=5")
    summary = run.summary(0)
    assert summary["rejected_frames"] == 3
    assert finding(summary, "rejected_frames")


def test_a_peer_without_the_key_cannot_join_read_or_inject(lab, url, insider):
    """The strangers try no encryption, and their own key beside the run's public one."""
    relay_port = free_port()
    relay = f"tcp://127.0.0.1:{relay_port}"
    broker = lab.start("broker", f"--listen={relay}", f"--follow={url}")
    run = lab.run(f"--listen={url}", FOREVER)
    agents = lab.start("agent", f"--join={url}", "--count=5")
    lab.wait_until(0.0)
    listening = psutil.Process(lab.pid(1)).net_connections()
    (port,) = (each.laddr.port for each in listening if each.status == psutil.CONN_LISTEN)
    outlets = [f"tcp://127.0.0.1:{number}" for number in (port, relay_port + 1)]

    with zmq.Context() as context:
        strangers = []
        for knows_public_key in (False, True):
            for kind, endpoint in [
                (zmq.DEALER, url),
                (zmq.PUB, relay),
                *((zmq.SUB, o) for o in outlets),
            ]:
                socket = context.socket(kind)
                socket.linger = 0
                if knows_public_key:
                    socket.curve_publickey, socket.curve_secretkey = zmq.curve_keypair()
                    socket.curve_serverkey = zmq.curve_public(read_key(key_path()).encode())
                if kind == zmq.SUB:
                    socket.subscribe(b"")
                socket.connect(endpoint)
                strangers.append(socket)

        # Those with the key do the same, and show that it would work.
        readers, publisher = [insider.client(zmq.SUB) for _ in outlets], insider.client(zmq.PUB)
        publisher.connect(relay)
        for reader, outlet in zip(readers, outlets, strict=True):
            reader.subscribe(b"")
            reader.connect(outlet)
        heard = [[], []]

        def enough_heard():
            publisher.send(b"from one with the key")
            for socket in strangers:
                if socket.type != zmq.SUB:
                    with suppress(zmq.Again):
                        socket.send(messages.encode_control("hello", 1, 1, "x", ""), zmq.NOBLOCK)
            for reader, frames in zip(readers, heard, strict=True):
                while reader.poll(0):
                    frames.append(reader.recv())
            return min(map(len, heard)) >= 5

        wait_for(enough_heard, "five frames from an agent and from the broker")
        assert set(heard[1]) == {b"from one with the key"}
        assert not any(socket.poll(0) for socket in strangers if socket.type != zmq.PUB)
        for socket in strangers:
            socket.close()

    run.terminate()
    assert run.summary(130)["rejected_frames"] == 0
    assert "Refused" not in run.text(1)
    agents.end(3)
    broker.end(0)


def test_an_agent_with_another_key_is_told_to_check_it(lab, url):
    run = lab.run(f"--listen={url}")
    lab.start("keygen", "other.key").end(0)
    assert stat.S_IMODE((lab.folder / "other.key").stat().st_mode) == 0o600
    assert "same key file" in lab.start("agent", f"--join={url}", "--key=other.key").end(2)
    run.terminate()
    run.end(130)
    assert etcon.load("run").summary["broadcasts"] == 0


def test_the_clock_estimate_keeps_the_tightest_bound_and_widens_it_with_age():
    clock, ahead = ClockOffset(), 10**12
    for asked, there, back in ((0, 900, 100), (5000, 10, 30), (6000, 50, 4000)):
        clock.add(ahead + asked, asked + there, ahead + asked + there + back)
    assert abs(clock.offset - ahead) <= clock.bound(ahead + 10_050) < 25
    assert clock.bound(ahead + 10**9) == pytest.approx(DRIFT * 10**9, rel=1e-3)
