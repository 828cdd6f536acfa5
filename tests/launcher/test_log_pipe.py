"""The way of a local agent's log to the launcher."""

import tempfile
from contextlib import closing

import pytest

from etcon.agent.process.invitation import Invitation
from etcon.agent.process.timers import PORTABLE
from etcon.agent.process.uplink import Uplink
from etcon.broker.sockets import Sockets
from etcon.launcher.control import Control


@pytest.mark.skipif(PORTABLE, reason="only Linux runs use the pipe")
@pytest.mark.parametrize("sizes", [[100, 5000, 100], [3000] * 400], ids=["too long", "pipe full"])
async def test_what_the_pipe_cannot_take_goes_by_the_socket_and_stays_in_order(sizes):
    chunks = [bytes([number % 256]) * size for number, size in enumerate(sizes)]
    with tempfile.TemporaryDirectory() as folder, closing(Sockets(None)) as sockets:
        control = Control(sockets, "inproc://control", folder)
        uplink = Uplink(sockets, Invitation(control.endpoint, folder=folder, id=7))
        for chunk in chunks:
            uplink.hand_in(chunk, ())
        piped = [fields[1:] for fields in control.piped_logs()]
        sent = []
        while batch := [fields for _, _, fields in control.receive(0)]:
            sent += batch
        uplink.close(flush=False)
        control.close()
    assert piped and sent
    expected = [(sum(sizes[:number]), chunk, ()) for number, chunk in enumerate(chunks)]
    assert piped + sent == expected
