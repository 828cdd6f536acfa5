"""Checks what callers give a `Controller`, and answers in the form that they use."""

import sys
from collections.abc import Mapping
from math import inf, isfinite
from typing import Any

from etcon.agent.control.row import DEFAULT_DELTA, DEFAULT_HEARTBEAT, DEFAULT_SIGMA, Row
from etcon.agent.control.vector import Value, Vector, coordinates
from etcon.errors import InputError

_LARGEST_STATE = 1e60  # its square must stay far from overflow


class Form:
    """Whether states are numbers, sequences or arrays, and how long. The first one settles that."""

    def __init__(self, like: Value | None) -> None:
        self._like = like
        self._shape: tuple[int, ...] | None = None  # of the caller's arrays

    @property
    def zero(self) -> Value:
        return 0.0 if self._like is None else self._like - self._like

    def read(self, name: str, given: Any, remember: bool = False) -> Value:
        state = as_state(name, given)
        like = state if self._like is None else self._like
        if len(parts := coordinates(state)) != len(coordinates(like)):
            raise InputError(
                f"{name} has {len(parts)} coordinate(s), but this agent's states have "
                f"{len(coordinates(like))}. Give every state the same length."
            )
        self._like = like
        if remember:
            self._shape = tuple(given.shape) if getattr(given, "ndim", 0) else None
        return Vector(parts) if isinstance(like, Vector) else parts[0]

    def write(self, state: Value) -> Any:
        # Whoever passes arrays has loaded NumPy already.
        if self._shape and (numpy := sys.modules.get("numpy")):
            return numpy.array(state).reshape(self._shape)
        return state


def as_state(name: str, given: Any) -> Value:
    if hasattr(given, "ravel"):
        given = given.ravel().tolist() if given.ndim else given.item()
    if isinstance(given, str | bytes | Mapping) or not hasattr(given, "__len__") or not len(given):
        state: Value = finite(name, given)
    else:
        state = Vector([finite(name, part) for part in given])
    if max(map(abs, coordinates(state))) > _LARGEST_STATE:
        raise InputError(f"{name} is beyond {_LARGEST_STATE:g}. Has the system diverged?")
    return state


def finite(name: str, given: Any) -> float:
    try:
        if not isinstance(given, str | bytes) and isfinite(number := float(given)):
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} holds {given!r}, where a finite number belongs. Skip such readings.")


def checked_row(
    agent: Any,
    neighbours: Any,
    sigma: Any,
    delta: Any,
    tau: Any,
    heartbeat: Any,
    timeout: Any,
    tolerance: Any,
    offset: Any,
) -> Row:
    if not isinstance(neighbours, Mapping):
        raise InputError("neighbours must map each agent's id onto its weight, as in {1: 2.0}.")
    own = _agent_id(agent)
    weights = sorted(
        (_agent_id(j), _positive(f"The weight of {j}", w)) for j, w in neighbours.items()
    )
    if own in dict(weights):
        raise InputError(f"Agent {own} cannot listen to itself. Take it out of its neighbours.")
    d = sum(weight for _, weight in weights)
    if not d and (heartbeat is None or isinstance(heartbeat, str)):
        raise InputError("An agent without neighbours is a leader. Give its heartbeat in seconds.")
    tau = _positive("tau", tau, or_zero=True)
    if delta is None:
        delta = DEFAULT_DELTA / d if d else 0.0
    delta = _positive("delta", delta, or_zero=True)
    if d * (tau + delta) >= 1:
        raise InputError(
            f"d (tau + delta) = {d:g} × ({tau:g} + {delta:g}) must be below 1, where d is the sum "
            "of the weights. Lower tau, delta or the weights."
        )
    sigma = max(DEFAULT_SIGMA, d * (tau + delta)) if sigma is None else finite("sigma", sigma)
    if not d * delta < sigma < 1:
        raise InputError(
            f"sigma is {sigma:g}, but must lie above d delta = {d * delta:g} and below 1."
        )
    if heartbeat == "auto":
        heartbeat = DEFAULT_HEARTBEAT / d
    heartbeat = None if heartbeat in ("off", None) else _positive("heartbeat", heartbeat)
    if d and (heartbeat or inf) < sigma / d * (1 - 1e-12):
        raise InputError(
            f"A heartbeat of {heartbeat:g} s would break the bound on gaps. Raise it to at least "
            f'sigma/d = {sigma / d:g} s, or use "auto".'
        )
    wait = None if timeout is None else _positive("timeout", timeout)
    return Row(
        *(own, 0.0, tuple(weights), sigma, delta, tau, heartbeat, inf),
        timeouts=tuple((j, wait, heartbeat or wait) for j, _ in weights if wait),
        tolerance=None if tolerance is None else _positive("tolerance", tolerance),
        offset=None if offset is None else as_state("offset", offset),
    )


def require_supported(row: Row) -> None:
    reasons = {
        f'runs the paper\'s law, and agents.law is "{row.law}"': row.law != "miet",
        "sends values alone, and network.keep_average needs running sums": row.keep_average,
        'predicts its error, and disturbance.mode is "measured"': (
            row.disturbance and row.disturbance.measured
        ),
    }
    for reason, holds in reasons.items():
        if holds:
            raise InputError(f"A Controller {reason}. Leave that key out of its scenario.")


def _agent_id(given: Any) -> int:
    if not hasattr(given, "__index__") or given < 1:
        raise InputError(f"{given!r} is not an agent's id. Agents are numbered from 1.")
    return int(given)


def _positive(name: str, given: Any, or_zero: bool = False) -> float:
    try:
        if (number := finite(name, given)) > 0 or (or_zero and number == 0):
            return number
    except InputError:
        pass
    raise InputError(f"{name} is {given!r}, but must be a number above 0{', or 0' * or_zero}.")
