"""Polled controllers, written from the paper's equations, that share no code with etcon's."""

import heapq
import random
from dataclasses import dataclass, field

import numpy as np

HEADING = "agent,t,event,peer,value"


@dataclass
class Habits:
    """How a controller is written. The defaults are sound."""

    real: type = np.float32
    narrow: type | None = None  # of its gains, time steps and messages, if not `real`
    poll: float = 0.025  # at most; each look comes 50% to 100% of this after the last
    value_format: str = ".9g"
    time_format: str = ".6f"
    tick: int = 6  # decimals of its clock
    logs_chi: bool = False
    measures_e: bool = False  # takes e as x − x̂, where x is summed in its own precision
    pauses: list = field(default_factory=list)  # (from, until)
    clock_stops: bool = False  # in a pause, as when it counts interrupts and these are off
    start: float = 0.0
    stop: float | None = None
    origin: float | None = None  # its clock's reading at t = 0; by default random
    rate: float = 1.0
    timeout: float | None = None
    speed_limit: float | None = None  # of its body, which the law does not know
    # Wrong laws:
    sign: int = 1
    sigma_factor: float = 1.0
    keeps_chi: bool = True
    obeys_tau: bool = True


class Robot:
    def __init__(self, row, initial, habits, origin):
        self.row, self.habits, self.origin, real = row, habits, origin, habits.real
        self.cast = lambda value: real(value) if np.ndim(value) == 0 else np.array(value, real)
        self.dot = (lambda a, b: a * b) if np.ndim(row.x0) == 0 else np.dot
        # Every factor is cast, since NumPy 1 widens a float32 that meets a Python number.
        self.narrowed = lambda value: self.cast(np.array(value, habits.narrow or real))
        self.weights = {j: self.narrowed(w) for j, w in row.weights}
        self.sigma = self.narrowed(row.sigma * habits.sigma_factor)
        self.period = self.sigma / real(row.degree) if row.weights else real(0)
        self.x = self.x_hat = self.cast(row.x0)
        self.e = self.zero = self.x - self.x
        self.chi, self.stretch = real(0), 1
        self.held, self.heard_at, self.rows, self.initial = {}, {}, [], initial
        self.now = None
        self.spells, self.due_since = {}, None  # the start and end of each time with h ≤ Δ

    def log(self, event, peer="", value=None, chi=None):
        habits = self.habits
        text = "" if value is None else " ".join(self.show(x) for x in np.atleast_1d(value))
        row = f"{self.row.id},{self.now:{habits.time_format}},{event},{peer},{text}"
        self.rows.append(
            row + (f",{self.show(chi)}" if habits.logs_chi and chi is not None else "")
        )

    def show(self, number):
        style = self.habits.value_format
        return format(float(number), style) if style else str(number)

    def resting(self):
        gaps = [self.x_hat - value for value in self.held.values()]
        limit = self.row.tolerance
        return bool(limit and gaps) and all(self.dot(g, g) ** 0.5 <= limit for g in gaps)

    def flow(self, now):
        habits, dot = self.habits, self.dot
        dt, self.now = self.narrowed(now - self.now), now
        z, phi = self.zero, habits.real(0)
        for j, value in () if self.resting() else self.held.items():
            z = z + self.weights[j] * (self.x_hat - value)
            phi += self.weights[j] * dot(self.x_hat - value, self.x_hat - value)
        if habits.pauses:
            self.note_spells(now - float(dt), now, z, phi)
        speed = dot(z, z) ** 0.5 if habits.speed_limit else 0
        self.x = self.x - z * dt * habits.real(min(habits.speed_limit / speed, 1) if speed else 1)
        e = self.x - self.x_hat if habits.measures_e else self.e - z * dt
        self.chi += (self.sigma * phi + habits.real(habits.sign) * dot(self.e + e, z)) * dt
        self.e = e

    def note_spells(self, begin, end, z, phi):
        """The truth about its own h, on a grid of 0.2 ms."""
        e, z = np.array([self.e, z], float).reshape(2, -1)
        s = np.linspace(0, end - begin, int((end - begin) / 2e-4) + 2)
        e2 = ((e - s[:, None] * z) ** 2).sum(axis=1)
        chi = float(self.chi) + e @ e + float(self.sigma * phi) * s - e2
        due = (e2 > 1e-36) & (self.period * chi <= self.row.delta * (chi + e2))
        flips = np.flatnonzero(np.diff(due & (not self.resting()), prepend=False, append=False))
        since, self.due_since = self.due_since, None
        for first, after in flips.reshape(-1, 2):
            start = since if first == 0 and since else begin + s[first]
            self.spells[start] = begin + s[after - 1]
            self.due_since = start if after == len(s) else None

    def overdue(self):
        """The start and length of each spell, with times counted from its first send."""
        zero = float(self.rows[0].split(",")[1])
        return [(start - zero, end - start) for start, end in self.spells.items()]

    def look(self, t, mail):
        """Returns the value to broadcast, if any."""
        row, habits = self.row, self.habits
        lost = sum(end - start for start, end in habits.pauses if habits.clock_stops and t >= end)
        now = max(round(self.origin + (t - lost) * habits.rate, habits.tick), self.now or 0)
        starts = self.now is None
        if starts:
            self.now, mail = now, [*self.initial.items(), *mail]
        self.flow(now)
        for j, value in mail:
            self.held[j], self.heard_at[j] = self.narrowed(value), now
            self.log("receive", j, self.held[j])
        for j in [j for j in self.held if now - self.heard_at[j] > (habits.timeout or np.inf)]:
            del self.held[j]
            self.log("drop", j)
        resting = self.resting()
        self.stretch = self.stretch if resting else 1
        total = self.chi + self.dot(self.e, self.e)
        due = not resting and total > 0 and self.period * self.chi <= habits.real(row.delta) * total
        if not starts:
            gap = now - self.sent_at
            wanted = due or gap >= (row.heartbeat or np.inf) * self.stretch
            if not wanted or (habits.obeys_tau and gap < row.tau):
                return None
        self.log("send", value=self.x, chi=self.chi)
        self.chi = max(self.chi, habits.real(0)) if due and habits.keeps_chi else habits.real(0)
        self.x_hat, self.e, self.sent_at, self.due_since = self.x, self.zero, now, None
        self.stretch = min(2 * self.stretch, 32) if self.resting() and not starts else 1
        return None if starts else self.x


@dataclass
class Field:
    """What happened when the robots ran."""

    robots: dict
    sent: int = 0
    lost: int = 0

    def text(self, agent):
        robot = self.robots[agent]
        return "\n".join([HEADING + ",chi" * robot.habits.logs_chi, *robot.rows, ""])

    def write(self, folder, agents=None):
        folder.mkdir(parents=True, exist_ok=True)
        paths = [folder / f"agent-{agent}.csv" for agent in agents or self.robots]
        for agent, path in zip(agents or self.robots, paths, strict=True):
            path.write_text(self.text(agent))
        return paths


def drive(scenario, habits=None, special=None, seed=0, latency=0.002, drops=lambda i, j, t: False):
    """Run every agent as a Robot. `special` has the habits of those that differ, by agent."""
    chance, robots, looks = random.Random(seed), {}, []
    listeners, mail = {row.id: [] for row in scenario.rows}, {row.id: [] for row in scenario.rows}
    for row in scenario.rows:
        own = (special or {}).get(row.id, habits or Habits())
        origin = chance.uniform(0, 3000) if own.origin is None else own.origin
        initial = {j: scenario.rows[j - 1].x0 for j, _ in row.weights}
        robots[row.id] = Robot(row, initial, own, origin)
        heapq.heappush(looks, (own.start, row.id))
        for j, _ in row.weights:
            listeners[j].append(row.id)
    result = Field(robots)
    while looks:
        t, agent = heapq.heappop(looks)
        robot = robots[agent]
        own, arrived = robot.habits, [m[1:] for m in mail[agent] if m[0] <= t]
        mail[agent] = mail[agent][len(arrived) :]
        value = robot.look(t, arrived)
        for listener in listeners[agent] if value is not None else ():
            result.sent += 1
            if drops(listener, agent, t):
                result.lost += 1
            elif t >= robots[listener].habits.start:
                mail[listener].append((t + latency, agent, value))
        if t >= (own.stop or scenario.duration):
            robot.log("stop")
            continue
        t += own.poll * chance.uniform(0.5, 1)
        for start, end in own.pauses:
            t = end if start <= t < end else t
        heapq.heappush(looks, (t, agent))
    return result
