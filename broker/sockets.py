"""ZeroMQ sockets with this project's options, encrypted and authenticated when there is a key."""

from typing import TYPE_CHECKING, TypeAlias

import zmq

from etcon.broker.addresses import Address
from etcon.broker.messages import MAX_CONTROL_BYTES
from etcon.errors import InputError

if TYPE_CHECKING:
    from zmq.auth.thread import ThreadAuthenticator

Socket: TypeAlias = "zmq.Socket[bytes]"

# ZeroMQ cuts a connection for good over this, so the limits that count and drop lie below it.
_LARGEST_FRAME = 2 * MAX_CONTROL_BYTES
_QUEUED_BROADCASTS = 100_000
# A listener sends nothing, so only these probes tell it that its peer's host has gone or restarted.
# The system's own wait before the first is two hours.
_KEEPALIVE_PERIOD = 1  # seconds
_KEEPALIVE_PROBES = 10


class Sockets:
    def __init__(self, key: str | None) -> None:
        self._context: zmq.Context[Socket] = zmq.Context()
        self._secret = key.encode() if key else None
        self._public = zmq.curve_public(self._secret) if self._secret else None
        self._authenticator: ThreadAuthenticator | None = None

    def server(self, kind: int) -> Socket:
        socket = self._socket(kind)
        socket.backlog = 4096
        if self._secret:
            self._authenticate()
            socket.curve_server = True
        return socket

    def client(self, kind: int) -> Socket:
        socket = self._socket(kind)
        if self._public:
            socket.curve_serverkey = self._public
        return socket

    def close(self) -> None:
        if self._authenticator:
            self._authenticator.stop()
        self._context.destroy()

    def callback(self, domain: str, public_key: bytes) -> bool:
        """The authenticator's question: may this client in?"""
        return public_key == self._public

    def _socket(self, kind: int) -> Socket:
        socket = self._context.socket(kind)
        socket.linger = 0
        socket.maxmsgsize = _LARGEST_FRAME
        socket.tcp_keepalive = 1
        socket.tcp_keepalive_idle = socket.tcp_keepalive_intvl = _KEEPALIVE_PERIOD
        socket.tcp_keepalive_cnt = _KEEPALIVE_PROBES
        # Only broadcasts may be dropped from a full queue; their sequence numbers show it.
        socket.sndhwm = _QUEUED_BROADCASTS if kind in (zmq.PUB, zmq.XPUB) else 0
        if self._secret and self._public:
            socket.curve_secretkey, socket.curve_publickey = self._secret, self._public
        return socket

    def _authenticate(self) -> None:
        """Without this, CURVE admits anyone who knows the public key."""
        if not self._authenticator:
            from zmq.auth.thread import ThreadAuthenticator

            self._authenticator = ThreadAuthenticator(self._context)
            self._authenticator.configure_curve_callback(credentials_provider=self)
            self._authenticator.start()


def bind(socket: Socket, endpoint: str | Address) -> str:
    """Returns the endpoint as bound, with the port that the system chose for a `*`."""
    try:
        socket.bind(str(endpoint.resolved()) if isinstance(endpoint, Address) else endpoint)
    except (zmq.ZMQError, OSError) as error:
        raise InputError(
            f"Cannot listen on {endpoint}: {str(error.strerror).partition(' (')[0]}. "
            "Choose a free port, and an address of this host or 0.0.0.0."
        ) from error
    return socket.get_string(zmq.LAST_ENDPOINT)
