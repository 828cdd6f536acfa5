"""Drives the agents in virtual time."""

from collections.abc import Callable, Sequence
from functools import partial
from heapq import heappop, heappush
from math import inf

from etcon.agent import journal
from etcon.agent.node import HaltError, Node
from etcon.agent.plugins import Plugins, describe
from etcon.broker.broadcast import Broadcast
from etcon.scenarios.scenario import Scenario
from etcon.simulator.radio import VirtualRadio

TIE = 1e-12  # agents due this close together all broadcast before any of them hears the others
_RECORDS_PER_CHUNK = 32
_RADIO = 0  # its place among the agents, in the queue and among the logs


class Engine:
    """Passes each agent's log, chunk by chunk, to `write(agent, data)`."""

    def __init__(
        self, scenario: Scenario, plugins: list[Plugins], write: Callable[[int, bytes], None]
    ) -> None:
        self._scenario = scenario
        self._plugins = plugins
        self._write = write
        self._nodes: dict[int, Node] = {}
        self._listeners: dict[int, list[int]] = {row.id: [] for row in scenario.rows}
        for listener, speaker, _ in scenario.edges:
            self._listeners[speaker].append(listener)
        self._radio = None
        if scenario.radio:
            self._radio = VirtualRadio(scenario, self._listeners, partial(write, _RADIO))
        self._queue: list[tuple[float, int]] = []
        self._queued = [inf] * (scenario.size + 1)  # each agent's live entry; others are stale
        self._faulty = {row.id for row in scenario.rows if row.stalls or row.crashes}
        self._backlog: dict[int, list[Broadcast]] = {agent: [] for agent in self._faulty}
        self._halted: set[int] = set()
        self._down: set[int] = set()  # those that had halted before the end
        self._acting = 0  # the agent to blame for an exception; 0 for none
        self.now = 0.0

    def run(self, keep_going: Callable[[float], bool] = lambda now: True) -> bool:
        """Returns whether `keep_going`, given the model time now and then, stopped the run."""
        interrupted = False
        try:
            self._start()
            interrupted = not self._loop(keep_going)
            self._halt_all(journal.STOPPED if interrupted else journal.FINISHED)
        except HaltError as halt:
            self._halt(self._acting, *halt.args)
            self._halt_all(journal.STOPPED)
        except (Exception, SystemExit) as error:
            if not self._acting:
                raise
            self._halt(self._acting, journal.ERROR, describe(error))
            self._halt_all(journal.STOPPED)
        if self._radio:
            self._empty_channel(self._radio)
        for agent, node in self._nodes.items():
            node.close()
            self._write(agent, node.journal.seal(self.now))
        return interrupted

    def _start(self) -> None:
        rows = self._scenario.rows
        for row, plugins in zip(rows, self._plugins, strict=True):
            initial = {j: rows[j - 1].x0 for j, _ in row.weights}
            self._nodes[row.id] = Node(row, initial, plugins)
        for agent, node in self._nodes.items():
            self._acting = agent
            node.start()
            self._schedule(agent, node)

    def _loop(self, keep_going: Callable[[float], bool]) -> bool:
        queue, queued, nodes, faulty = self._queue, self._queued, self._nodes, self._faulty
        duration = self._scenario.duration
        rounds = 0
        while queue and queue[0][0] < duration:
            rounds += 1
            self._acting = 0
            if rounds % 256 == 0 and not keep_going(self.now):
                return False
            tied_until = queue[0][0] + TIE
            acted, messages = [], []
            while queue and queue[0][0] <= tied_until and queue[0][0] < duration:
                now, agent = heappop(queue)
                if now != queued[agent]:
                    continue
                queued[agent] = inf
                self.now, self._acting = now, agent
                if agent == _RADIO:
                    continue
                node = self._running(agent, now) if agent in faulty else nodes[agent]
                if node is None:
                    continue
                if node.agent.wake_at > now and agent not in faulty and node.inbox.next_due > now:
                    self._schedule(agent, node)  # it was put off since
                    continue
                if message := node.step(now):
                    node.sent(now)
                    messages.append(message)
                acted.append(agent)
            if self._radio:
                self._use_radio(self._radio, messages)
            else:
                for message in messages:
                    self._deliver(message, self._listeners[message.sender])
            for agent in acted:
                if agent in faulty:
                    if agent in self._halted:  # it crashed within this tie
                        continue
                    self._catch_up(agent)
                self._schedule(agent, nodes[agent])
        self.now = duration
        return True

    def _use_radio(self, radio: VirtualRadio, messages: list[Broadcast]) -> None:
        self._acting = 0
        for message in messages:
            radio.send(message)
        for message, listeners in radio.arrivals(self.now):
            self._deliver(message, listeners)
        if radio.wake_at != self._queued[_RADIO]:
            self._queued[_RADIO] = radio.wake_at
            heappush(self._queue, (radio.wake_at, _RADIO))

    def _empty_channel(self, radio: VirtualRadio) -> None:
        """Frames that were handed over before the end still go out, and come too late."""
        for message, listeners in radio.arrivals(inf):
            for agent in set(listeners) - self._down:
                self._nodes[agent].arrive_late(self.now, message)
        radio.close()

    def _deliver(self, message: Broadcast, listeners: Sequence[int]) -> None:
        now, nodes, faulty, queued = self.now, self._nodes, self._faulty, self._queued
        for agent in listeners:
            node = nodes[agent]
            self._acting = agent
            if agent not in faulty:
                node.arrive(now, message)
                # Most messages leave the listener's next step where it was, or put it off.
                due = queued[agent]
                if due <= node.agent.wake_at and due <= node.inbox.next_due and due < inf:
                    continue
            elif agent in self._halted:
                continue
            else:
                self._backlog[agent].append(message)
                self._catch_up(agent)
            self._schedule(agent, node)

    def _schedule(self, agent: int, node: Node) -> None:
        wake = node.wake_at
        if wake < self.now:
            wake = self.now
        if agent in self._faulty:
            wake = self._awake_from(agent, self.now if self._backlog[agent] else wake)
            wake = min(wake, node.crash_at)
        if wake != self._queued[agent]:
            self._queued[agent] = wake
            if wake < inf:
                heappush(self._queue, (wake, agent))
        if len(node.journal.records) >= _RECORDS_PER_CHUNK:
            self._acting = 0
            self._write(agent, node.journal.seal(self.now))

    def _awake_from(self, agent: int, t: float) -> float:
        for start, end in self._nodes[agent].row.stalls:
            if start <= t < end:
                t = end
        return t

    def _catch_up(self, agent: int) -> None:
        """A stalled agent's messages wait, as they would in its socket."""
        if self._awake_from(agent, self.now) == self.now:
            self._acting = agent
            for message in self._backlog[agent]:
                self._nodes[agent].arrive(self.now, message)
            self._backlog[agent].clear()

    def _running(self, agent: int, now: float) -> Node | None:
        """Carries out a crash or a boot that is due. None while the agent is down."""
        node = self._nodes[agent]
        if agent in self._halted:
            self._halted.remove(agent)
            node.close()
            self._acting = 0
            self._write(agent, node.journal.seal(now))
            self._acting = agent
            node = self._nodes[agent] = Node(node.row, {}, self._plugins[agent - 1], node.boot)
            node.start(now)
        if now >= node.crash_at:
            self._halt(agent, journal.CRASHED)
            if node.boot:
                next_crash = node.row.crashes[node.boot.life :][:1]
                self._queued[agent] = wake = min([node.boot.t, *(at for at, _ in next_crash)])
                heappush(self._queue, (wake, agent))
            return None
        if node.row.timeouts and node.agent.send_at > now:
            self._catch_up(agent)  # or it would drop neighbours whose messages are waiting
        return node

    def _halt_all(self, reason: str) -> None:
        self._down = set(self._halted)
        for agent in self._nodes:
            self._halt(agent, reason)

    def _halt(self, agent: int, reason: str, detail: str = "") -> None:
        if agent not in self._halted:
            self._halted.add(agent)
            node = self._nodes[agent]
            node.halt(self.now, reason, detail)
            waiting = self._backlog.get(agent, [])
            for message in waiting:
                node.arrive_late(self.now, message)
            waiting.clear()
