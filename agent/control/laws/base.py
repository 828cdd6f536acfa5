"""The interface of a trigger law."""

from collections.abc import Sequence
from typing import NamedTuple

from etcon.agent.control.row import Row
from etcon.agent.control.vector import Value

# `compare` turns the rate limiter off by setting τ to 0. Under this key, which cannot be the name
# of an option, it lists the τ that each agent's law is told all the same.
TOLD_TAU = "self.tau"


class View(NamedTuple):
    """What an agent knows at one instant.

    With vector states, `x_hat`, `e` and `z` are tuples for which `a * b` is the dot product and
    `abs(a)` the length, so a law written for scalars needs no change.
    """

    t: float  # model time
    elapsed: float  # time since this agent's last broadcast
    x_hat: Value  # the value that it last broadcast
    e: Value  # x − x̂
    z: Value  # ẑ = Σ w_ij (x̂_i − x̂_j)
    phi: float  # φ̂ = Σ w_ij (x̂_i − x̂_j)²
    state: Sequence[float]  # the law's own states


class Law:
    """Subclass this and define `trigger`; the rest is optional. Each agent has its own instance.

    The scenario's `agents.law_options` are the keyword arguments of `setup`. Methods are called
    for future instants too, and more than once, so keep all that changes in `View.state`.
    """

    agent: int
    degree: float
    sigma: float
    delta: float
    tau: float
    seed: int  # the scenario's
    # The trigger is sampled this often before a crossing is refined. Default: 0.02 / d.
    resolution: float
    # With `disturbance.mode = "measured"`, the trigger is ignored this long after a broadcast.
    min_gap: float = 0.0

    def setup(self) -> None:
        """Take the options. The attributes above are already set."""

    def trigger(self, view: View) -> float:
        """The agent is due from the first instant at which this is positive."""
        raise NotImplementedError(f"{type(self).__name__} must define trigger(self, view)")

    def time_to_trigger(self, view: View) -> float | None:
        """A closed form for the wait if no message comes (inf for never), or None to search."""
        return None

    def initial_state(self) -> Sequence[float]:
        return ()

    def flow(self, view: View) -> Sequence[float]:
        """The time derivative of `view.state`."""
        return [0.0] * len(view.state)

    def jump(self, view: View, heartbeat: bool) -> Sequence[float]:
        """The state just after a broadcast, given the view just before it."""
        return view.state


def instantiate(law: type[Law], row: Row) -> Law:
    instance = law()
    instance.agent, instance.degree, instance.seed = row.id, row.degree, row.seed
    instance.sigma, instance.delta, instance.tau = row.sigma, row.delta, row.tau
    options = dict(row.law_options or {})
    if told := options.pop(TOLD_TAU, None):
        instance.tau = told[row.id - 1]
    if not hasattr(instance, "resolution"):
        instance.resolution = 0.02 / row.degree if row.weights else 0.02 * row.time_scale
    instance.setup(**options)
    return instance


def require(name: str, value: float, holds: bool, wanted: str) -> float:
    """Check an option of a built-in law."""
    if not holds:
        raise ValueError(f"{name} = {value!r}, but it must be {wanted}")
    return float(value)
