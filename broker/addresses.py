"""TCP addresses. Names are resolved here, since a look-up inside ZeroMQ blocks all its sockets."""

import socket
import time
from typing import NamedTuple
from urllib.parse import urlsplit

from etcon.errors import InputError

_RETRY = 0.2


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"tcp://{self.host}:{self.port}"

    @classmethod
    def parse(cls, url: str, flag: str) -> "Address":
        try:
            parts = urlsplit(url if "://" in url else f"tcp://{url}")
            host, port = parts.hostname, parts.port
            if parts.scheme == "tcp" and host and port and ":" not in host:
                host.encode("idna")
                return cls("0.0.0.0" if host == "*" else host, port)
        except ValueError:
            pass
        raise InputError(
            f"{flag} {url}: write tcp://HOST:PORT, with a host name or an IPv4 address, "
            "as in tcp://10.0.0.5:5600."
        )

    def resolved(self) -> "Address":
        return Address(socket.gethostbyname(self.host), self.port)

    def accepts(self) -> bool:
        try:
            socket.create_connection(self.resolved(), timeout=3).close()
        except OSError:
            return False
        return True

    def wait_until_open(self, timeout: float) -> "Address | None":
        """The resolved address. A container's name resolves only once that container is up."""
        deadline = time.monotonic() + timeout
        while not self.accepts():
            if time.monotonic() > deadline:
                return None
            time.sleep(_RETRY)
        return self.resolved()

    def wait_until_closed(self) -> None:
        while self.accepts():
            time.sleep(_RETRY)

    def own_side(self) -> str:
        """This host's address on the interface that reaches here."""
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.connect(self)  # only chooses a route; nothing is sent
            return str(probe.getsockname()[0])
