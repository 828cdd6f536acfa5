"""`etcon.Controller`, driven as a user's loop would."""

import io
import sys
import threading
from math import inf, nan
from pathlib import Path

import numpy as np
import pytest

import etcon
from support import DATA, read_csv, shell, wait_for


def facing(neighbour=1.0, start=100.0, x=0.0, **options):
    """d = 1 and T = 0.5, so from rest it falls due after T − Δ = 0.4."""
    controller = etcon.Controller(1, {2: 1.0}, sigma=0.5, delta=0.1, **options)
    controller.receive(start, 2, neighbour)
    controller.update(start, x)
    return controller


def drive(scenario, until, start=0.0, log=lambda agent: None):
    """Ideal integrators and links, woken at `wake_at`. Returns each broadcast, and the last x."""
    agents = range(1, scenario.size + 1)
    controllers = {i: scenario.controller(i, log=log(i)) for i in agents}
    x, t, sent = dict(zip(agents, map(np.array, scenario.x0), strict=True)), start, []
    while t < start + until:
        values = {i: c.update(t + 1e-12 * bool(sent), x[i]) for i, c in controllers.items()}
        for i, j, _ in scenario.edges:
            if values[j] is not None:
                controllers[i].receive(t + 1e-12 * bool(sent), j, values[j])
        sent += [(i, t - start) for i in agents if values[i] is not None]
        step = max(min(c.wake_at for c in controllers.values()) - t, 2e-12)
        x, t = {i: x[i] + c.u * step for i, c in controllers.items()}, t + step
    for controller in controllers.values():
        controller.stop(t)
    return sent, np.array(list(x.values()))


def test_it_gives_the_reference_events():
    sent, _ = drive(etcon.scenario("paper"), 4.9)
    for agent in range(1, 6):
        rows = [row for row in read_csv(DATA / "paper.csv") if row["agent"] == str(agent)]
        expected = [0.0, *(t for row in rows if (t := float(row["t"])) < 4.9)]
        assert [t for i, t in sent if i == agent] == pytest.approx(expected, abs=1e-8)


def test_it_takes_up_a_formation_behind_a_leader():
    task = {"leaders": [1], "formation": [[0, 0], [-1, 1], [-1, -1]]}
    x0 = [[5, 5], [0, 0], [1, 0]]
    _, x = drive(etcon.scenario({"graph": {"kind": "ring", "n": 3}}, x0=x0, task=task), 30)
    assert x == pytest.approx(np.array([[5, 5], [4, 6], [4, 4]]), abs=1e-6)


def test_the_first_update_is_the_start_and_later_ones_send_what_was_measured():
    controller = etcon.Controller(1, {2: 1.0}, sigma=0.5, delta=0.1)
    assert controller.update(7.0, 0.0) == 0.0
    assert (controller.u, controller.wake_at) == (0.0, 9.0)  # it has heard nobody yet
    controller.receive(7.5, 2, 1.0)
    assert (controller.u, controller.wake_at) == (1.0, pytest.approx(7.9))
    assert controller.update(7.8, 0.25) is None
    assert controller.update(controller.wake_at, 0.3) == 0.3
    assert controller.u == pytest.approx(0.7)


@pytest.mark.parametrize("start", [0.1, 1189.823, 1.7e9 + 0.3])
def test_an_update_at_wake_at_always_sends(start):
    controller = facing(start=start)
    for _ in range(200):
        assert controller.update(controller.wake_at, 0.5) == 0.5


def test_it_answers_in_the_form_that_it_is_given():
    assert facing([1, 2], x=[0, 0]).u == (1.0, 2.0)
    assert type(facing(np.float32(1), x=np.array(0.0)).u) is float
    u = facing((1, 2), x=np.zeros((2, 1))).u
    assert isinstance(u, np.ndarray)
    assert u.tolist() == [[1.0], [2.0]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: c.update(99.0, 0.0), "backwards"),
        (lambda c: c.receive(99.0, 2, 0.0), "backwards"),
        (lambda c: c.stop(99.0), "backwards"),
        (lambda c: c.update(nan, 0.0), "finite"),
        (lambda c: c.update(101.0, nan), "finite"),
        (lambda c: c.receive(101.0, 2, inf), "finite"),
        (lambda c: c.receive(101.0, 2, "3"), "finite"),
        (lambda c: c.receive(101.0, 3, 0.0), "does not listen to 3"),
        (lambda c: c.receive(101.0, [2], 0.0), "does not listen"),
        (lambda c: c.receive(101.0, 2, [0.0, 1.0]), "2 coordinate"),
        (lambda c: c.receive(101.0, 2, 0.0, stretch=0), "stretch"),
    ],
)
def test_a_bad_call_is_refused_and_changes_nothing(call, message):
    logs = io.StringIO(), io.StringIO()
    upset, spared = (facing(log=log) for log in logs)
    with pytest.raises(etcon.InputError, match=message):
        call(upset)
    for controller in (upset, spared):
        assert controller.update(100.45, 0.45) == 0.45
    assert (upset.u, upset.wake_at) == (spared.u, spared.wake_at)
    upset.stop(101.0)
    spared.stop(101.0)
    assert logs[0].getvalue() == logs[1].getvalue()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sigma": 1.0}, "sigma"),
        ({"sigma": 0.1, "delta": 0.1}, "sigma"),
        ({"tau": 0.5}, "below 1"),
        ({"delta": -1}, "delta"),
        ({"heartbeat": 0.1}, "bound on gaps"),
        ({"heartbeat": "often"}, "heartbeat"),
        ({"log": "."}, "Cannot write"),
    ],
)
def test_impossible_settings_are_refused(options, message):
    with pytest.raises(etcon.InputError, match=message):
        etcon.Controller(1, {2: 2.0}, **options)


@pytest.mark.parametrize("keys", [{"law": "periodic"}, {"keep_average": True}])
def test_what_it_cannot_do_is_refused(keys):
    with pytest.raises(etcon.InputError, match=next(iter(keys))):
        etcon.scenario("paper", **keys).controller(1)


def test_a_silent_neighbour_is_dropped_until_it_speaks():
    controller = facing(timeout=0.3, log="log.csv")
    assert controller.wake_at == pytest.approx(100.3)
    controller.update(controller.wake_at, 0.3)
    assert controller.u == 0
    controller.receive(100.35, 2, 2.0)
    assert controller.u == 2
    controller.stop(100.5)
    events = [(row["event"], row["peer"]) for row in read_csv(Path("log.csv"))]
    assert events == [("receive", "2"), ("send", ""), ("drop", "2"), ("receive", "2"), ("stop", "")]


def test_at_rest_its_heartbeat_doubles_until_news_comes():
    controller, times = facing(0.0005, start=0.0, tolerance=1e-3), []
    for _ in range(7):
        assert controller.u == 0
        times.append(controller.wake_at)
        controller.update(times[-1], 0.0)
    assert np.diff([0, *times]).tolist() == [2, 4, 8, 16, 32, 64, 64]
    controller.receive(times[-1] + 10, 2, 1.0)
    assert (controller.u, controller.wake_at) == (1.0, times[-1] + 10)


def test_a_blocked_log_delays_no_call():
    class Blocked(io.StringIO):
        entered, free = threading.Event(), threading.Event()

        def write(self, text):
            self.entered.set()
            self.free.wait()
            return super().write(text)

    controller = facing(log=(log := Blocked()))
    wait_for(log.entered.is_set, "the writer")
    assert controller.update(100.45, 0.45) == 0.45
    log.free.set()
    controller.stop(101.0)
    assert log.getvalue().splitlines()[-1] == "1,101.0,stop,,,"


def test_a_failed_log_is_reported_at_the_stop_and_an_old_one_is_kept():
    Path("log.csv").write_text("earlier")
    facing(log="log.csv").stop(101.0)
    assert Path("log.csv.1").read_text() == "earlier"
    controller = facing(log="/dev/full")
    with pytest.raises(OSError, match="cut short"):
        controller.stop(101.0)


def test_it_loads_nothing_heavy_and_logs_without_a_stop():
    program = (
        "import sys, etcon\n"
        "c = etcon.Controller(3, {1: 2.0}, log='own.csv'); c.update(0, [1, 2])\n"
        "etcon.scenario('paper').controller(3).update(0, 1)\n"
        "print([name for name in ('numpy', 'scipy', 'zmq') if name in sys.modules])"
    )
    assert shell(sys.executable, "-c", program).strip() == "[]"
    assert read_csv(Path("own.csv"))[0]["value"] == "1.0 2.0"
