"""osBrain agents on a PUB/SUB ring, each sending on a timer. Runs in osBrain's own environment.

It gets every advantage that it can use: ipc sockets, raw bytes, deadlines that neither drift nor
coincide, and no control law to compute.
"""

import json
import sys
import time
from typing import Any

from osbrain import Agent, run_agent, run_nameserver


class Ticker(Agent):
    def on_init(self) -> None:
        self.lateness: list[float] = []
        self.heard = 0
        self.bind("PUB", alias="out", transport="ipc", serializer="raw")

    def hear(self, message: Any) -> None:
        self.heard += 1

    def begin(self, first: float, interval: float, end: float) -> None:
        self.due, self.interval, self.end = first, interval, end
        self.after(first - time.monotonic(), "tick")

    def tick(self) -> None:
        self.send("out", bytes(36))
        self.lateness.append(time.monotonic() - self.due)
        self.due += self.interval
        if self.due < self.end:
            self.after(self.due - time.monotonic(), "tick")


def main(size: int, seconds: float, interval: float) -> None:
    began = time.monotonic()
    names = run_nameserver()
    try:
        agents = [run_agent(f"agent{index}", base=Ticker) for index in range(size)]
        addresses = [agent.addr("out") for agent in agents]
        for index, agent in enumerate(agents):
            for other in (index - 1, (index + 1) % size):
                agent.connect(addresses[other], handler="hear")
        startup = time.monotonic() - began

        start = time.monotonic() + 1
        for index, agent in enumerate(agents):
            agent.begin(start + interval * index / size, interval, start + seconds)
        time.sleep(start + seconds + 0.2 - time.monotonic())
        if not all(agent.get_attr("heard") for agent in agents):
            raise RuntimeError("the ring carried no messages")
        lateness = [late for agent in agents for late in agent.get_attr("lateness")]
        print(json.dumps({"startup": startup, "lateness": lateness}))
    finally:
        names.shutdown(timeout=60)


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]), float(sys.argv[3]))
