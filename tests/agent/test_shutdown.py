"""Orders that reach an agent together, in a sequence that real signals cannot force."""

from contextlib import ExitStack, closing
from unittest.mock import AsyncMock, Mock

import pytest

from etcon.agent.process.invitation import Exit, Invitation
from etcon.agent.process.lifecycle import _Participant
from etcon.agent.process.uplink import Uplink
from etcon.broker.sockets import Sockets


@pytest.mark.parametrize("orders", [("stop", "terminated"), ("terminated", "stop")])
async def test_stopped_and_terminated_at_once_it_still_closes_its_log(orders):
    """As when an engine stops the launcher's container and the agents' together."""
    invitation = Invitation("inproc://launcher")
    with closing(Sockets(None)) as sockets:
        uplink = Uplink(sockets, invitation)
        uplink.send = Mock()
        agent = _Participant(invitation, Mock(), sockets, uplink)
        agent._link = agent._start = AsyncMock()
        agent._peers = Mock(rejected=0)
        agent._runner = Mock(boot=None)
        agent._runner.stop = lambda detail: uplink.post("halted", "stopped", detail)
        for order in orders:
            uplink.post(order)
        try:
            assert await agent.run(ExitStack()) == Exit.INCOMPLETE
        finally:
            uplink.close(flush=False)
    sent = [call.args[:2] for call in uplink.send.call_args_list]
    assert sent == [("ended", "stopped"), ("closed",)]
