"""The C law, in virtual time."""

import ctypes
import shutil
from ctypes import c_bool, c_float, c_long, c_uint32

import numpy as np
import pytest

from support import needs, shell
from support.firmware import SOURCES


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    needs(shutil.which("cc"), "a C compiler")
    path = tmp_path_factory.mktemp("law") / "etcon.so"
    shell("cc", "-std=c99", "-shared", "-fPIC", "-o", path, SOURCES / "etcon.c")
    library = ctypes.CDLL(str(path))
    library.etcon_update.restype, library.etcon_drop_silent.restype = c_bool, c_long
    return library


class Board:
    """One scalar agent with no body. Its times are microseconds since `origin`."""

    def __init__(self, library, x0, neighbours, times, origin=0):
        self._c, self._origin = library, origin
        self._agent = (c_float * 1024)()  # more room than the struct needs; it begins with u
        self._x = (c_float * 3)(x0)
        library.etcon_init(self._agent, 1, *map(c_float, times))
        for peer, weight, _ in neighbours:
            library.etcon_listen(self._agent, c_long(peer), c_float(weight))
        library.etcon_start(self._agent, self._clock(0), self._x)
        for peer, _, value in neighbours:
            self.receive(0, peer, value)

    @property
    def u(self):
        return self._agent[0]

    def receive(self, t, peer, value):
        self._c.etcon_receive(self._agent, self._clock(t), c_long(peer), (c_float * 3)(value))

    def update(self, t):
        self._c.etcon_predict(self._agent, self._clock(t), self._x)
        return self._x[0] if self._c.etcon_update(self._agent, self._clock(t), self._x) else None

    def set_timeout(self, peer, seconds):
        self._c.etcon_set_timeout(self._agent, c_long(peer), c_float(seconds))

    def drop_silent(self, t):
        return self._c.etcon_drop_silent(self._agent, self._clock(t))

    def _clock(self, t):
        return c_uint32(self._origin + t)


@pytest.mark.parametrize("origin", [0, 2**32 - 1_000_000], ids=["from 0", "across a wrap"])
def test_it_broadcasts_when_and_what_the_simulator_does(library, simulate, origin):
    poll = 997  # µs, so that no trigger falls on a tick, where rounding would decide
    result = simulate("paper", duration=4.0, heartbeat=0.7, poll=poll / 1e6)
    rows = result.scenario.rows
    boards = {
        row.id: Board(
            library,
            row.x0,
            [(j, weight, rows[j - 1].x0) for j, weight in row.weights],
            (row.sigma, row.delta, row.tau, row.heartbeat),
            origin,
        )
        for row in rows
    }
    sends = []
    for t in range(0, 4_000_000, poll):
        values = [(i, x) for i, board in boards.items() if (x := board.update(t)) is not None]
        sends += [(i, t / 1e6, x) for i, x in values]
        for i, x in values:
            for board in boards.values():
                board.receive(t, i, x)  # it ignores those that it does not listen to
    expected = sorted((b["agent"], b["t"], b["value"]) for b in result.broadcasts)
    assert len(expected) > 25
    np.testing.assert_allclose(sorted(sends), expected, rtol=0, atol=1e-5)


def test_the_rate_limiter_postpones_a_broadcast(library):
    board = Board(library, 1.0, [(2, 1.0, 0.0)], (0.5, 0.1, 0.6, 0))  # due at σ/d − Δ = 0.4 s
    assert board.update(599_999) is None
    assert board.update(600_010) == pytest.approx(0.4, abs=1e-4)


def test_a_silent_neighbour_is_left_out_until_it_is_heard_again(library):
    board = Board(library, 1.0, [(2, 1.0, 0.0), (3, 0.5, 2.0)], (0.9, 0.1, 0.1, 0))
    board.set_timeout(3, 2.0)
    assert (board.drop_silent(1_999_999), board.u) == (0, -0.5)
    assert (board.drop_silent(2_000_010), board.u) == (3, -1.0)
    assert board.drop_silent(9_000_000) == 0
    board.receive(9_000_000, 3, 5.0)
    assert board.u == 1.0


def test_hours_of_silence_do_not_close_the_rate_limiter_again(library):
    board = Board(library, 1.0, [(2, 1.0, 1.0)], (0.5, 0.1, 1.0, 0))
    assert [board.update(t) for t in range(0, 2**32, 2**28)] == [None] * 16
    board.receive(2**32, 2, 0.0)
    assert board.update(2**32 + 450_000) == pytest.approx(0.55)
