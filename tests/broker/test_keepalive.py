"""A listener whose peer's host vanishes without a word, in a network namespace of its own."""

import os
import shutil
import sys

import pytest

from support import needs, shell

# With the link down, nothing tells the listener that the first publisher has closed. The second
# stands for the host after a restart. Without keepalive probes the listener never reconnects.
STORY = """
import subprocess, time, zmq
from etcon.broker.sockets import Sockets, bind

def ip(*words):
    subprocess.run(["ip", *words], check=True)

def heard(publisher, word):
    deadline = time.monotonic() + 40
    while time.monotonic() < deadline:
        publisher.send(word)
        if listener.poll(50) and listener.recv() == word:
            return True
    return False

ip("link", "set", "lo", "up")
host = Sockets(None)
first = host.server(zmq.PUB)
address = bind(first, "tcp://127.0.0.1:*")
listener = Sockets(None).client(zmq.SUB)
listener.subscribe(b"")
listener.connect(address)
print(heard(first, b"before"))

with open("/proc/sys/net/ipv4/tcp_orphan_retries", "w") as setting:  # this namespace's own
    setting.write("1")  # the kernel soon stops repeating the close
ip("link", "set", "lo", "down")
first.close()
host.close()
while "FIN-WAIT" in subprocess.run(["ss", "-tn"], capture_output=True, text=True).stdout:
    time.sleep(0.05)
ip("link", "set", "lo", "up")

second = Sockets(None).server(zmq.PUB)
bind(second, address)
print(heard(second, b"after"))
"""


@pytest.mark.system
def test_a_listener_hears_again_once_a_vanished_host_returns():
    needs(
        all(map(shutil.which, ("ip", "ss", "unshare"))) and os.geteuid() == 0, "root and iproute2"
    )
    said = shell("unshare", "--net", sys.executable, "-c", STORY, timeout=150)
    assert said.split() == ["True", "True"]
