"""Defaults for the rival laws that suit the graph and the size of the states.

The laws' own defaults suit rates and states near 1. They stay wherever they fit.
"""

from dataclasses import replace
from math import log10
from typing import TypeGuard

from etcon.agent.control.vector import coordinates
from etcon.scenarios.convergence import convergence
from etcon.scenarios.design import round_down
from etcon.scenarios.scenario import Scenario

SUITED_LAWS = ("threshold", "dynamic")  # those whose options may be filled in
_ALPHA = 0.5


def with_law_defaults(scenario: Scenario) -> Scenario:
    """Adds to the scenario's notes what was chosen, and to its warnings what was badly given."""
    given = scenario.law_options
    choose = {"threshold": _threshold, "dynamic": _dynamic, "periodic": _periodic}.get(scenario.law)
    chosen = {k: v for k, v in (choose(scenario) if choose else {}).items() if k not in given}
    if not chosen:
        return scenario
    options = ", ".join(f"{key} = {value:g}" for key, value in chosen.items())
    scenario.notes.append(
        f"To suit this graph and these initial states, the law {scenario.law} gets {options}."
    )
    return replace(scenario, law_options=chosen | given)


def _threshold(scenario: Scenario) -> dict[str, float]:
    rate, unit = convergence(scenario).rate, _unit(scenario)
    alpha = scenario.law_options.get("alpha")
    if _is_number(alpha) and alpha >= rate:
        scenario.warnings.append(
            f"agents.law_options.alpha = {alpha:g} is not below λ₂ = {rate:.3g}, the rate at which "
            "this graph converges. The threshold may then shrink faster than the disagreement, and "
            f"the agents flood the network. Use at most {round_down(0.9 * rate):g}, or leave it "
            "out."
        )
    fitting = min(max(_ALPHA, round_down(rate / 4)), round_down(0.9 * rate))
    chosen = {} if fitting == _ALPHA else {"alpha": fitting}
    return chosen | ({} if unit == 1 else {"c0": 1e-6 * unit, "c1": 0.25 * unit})


def _dynamic(scenario: Scenario) -> dict[str, float]:
    """Too slow a decay of η holds the agents back. Too fast a one leaves the static law."""
    rate, unit = convergence(scenario).rate, _unit(scenario)
    chosen = {} if unit == 1 else {"eta0": unit**2}
    beta = min(max(1.0, round_down(rate / 2)), round_down(2 * rate))
    # The bound on θ depends on β, so whoever sets one of them is left to set both.
    if beta != 1 and not {"beta", "theta"} & scenario.law_options.keys():
        chosen |= {"beta": beta, "theta": 1 / beta}
    return chosen


def _periodic(scenario: Scenario) -> dict[str, float]:
    """Its default, σ/d, already follows the graph."""
    period = scenario.law_options.get("period")
    if not _is_number(period):
        return {}
    for row in scenario.rows:
        if min(period, row.heartbeat or period) * row.degree >= 1:
            scenario.warnings.append(
                f"agents.law_options.period = {period:g} s is not below 1/d = "
                f"{1 / row.degree:.3g} s of {scenario.label(row.id)}, where d is the sum of its "
                "weights. The states may then diverge. Shorten it, or leave it out."
            )
            break
    return {}


def _unit(scenario: Scenario) -> float:
    """The power of ten of the initial spread: 1 for any between 0.1 and 10."""
    starts = [coordinates(row.x0) for row in scenario.rows]
    spread = max(max(axis) - min(axis) for axis in zip(*starts, strict=True))
    return 10.0 ** max(int(log10(spread)), -100) if spread else 1.0


def _is_number(value: object) -> TypeGuard[float]:
    return type(value) in (int, float)
