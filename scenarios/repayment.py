"""How fast `keep_average` may repay its debts before the repayments feed an oscillation.

Take time in units of 1/d, and let x be a message's age when it is applied. Repaying at the gain g
makes an agent's response to its neighbours

    R(ω) = exp(−iωx) · (1 + g x iω / (g + iω)) / (1 + iω)

which exceeds 1 at low frequencies. An eigenvalue μ of the weights, with each row scaled to sum to
1, stands for a wave that runs round the graph. It grows if |μ R| > 1 where μ R is real and
positive. Long directed rings have the slowest such waves, and so bear the least.

Agents sample, which this leaves out, so _AGE_PER_LOST_MESSAGE and _SAMPLING are fitted to
simulations.
"""

import math
from dataclasses import replace
from typing import Any

from etcon.scenarios.design import round_down
from etcon.scenarios.graphs.graph import Graph
from etcon.scenarios.scenario import Scenario
from etcon.scenarios.schema import USUAL_REPAY_GAIN

_AGE_PER_LOST_MESSAGE = 0.5
_SAMPLING = 1.5  # how much more a sampled agent overshoots than the model
_MARGIN = 2.5  # a lowered gain stays this far below the edge, at which nothing would settle
_DENSE_AGENTS = 300
_LOWEST_GAIN = 1e-9


def with_stable_gain(scenario: Scenario) -> Scenario:
    """The scenario with a lower `network.repay_gain` if it needs one and the user gave none."""
    network = scenario.network
    gain = network.repay_gain or USUAL_REPAY_GAIN
    if not network.keep_average or (edge := highest_stable_gain(scenario, gain)) >= gain:
        return scenario
    lowered = round_down(edge / _MARGIN)
    if network.repay_gain is not None:
        scenario.warnings.append(
            f"network.repay_gain = {gain:g} is likely to make the states diverge, given this "
            f"graph's delay and loss. Lower it to {lowered:g}, or leave it out."
        )
        return scenario
    needed = math.log(100) / lowered / min(scenario.degree)
    (scenario.warnings if needed > scenario.duration else scenario.notes).append(
        "At this delay and loss, keep_average could set the states oscillating, so it repays "
        f"more slowly than usual (network.repay_gain = {lowered:g}, not {gain:g}). Winning back "
        f"99% of the drift then takes about {needed:,.0f} s."
    )
    return replace(scenario, network=network.model_copy(update={"repay_gain": lowered}))


def highest_stable_gain(scenario: Scenario, ceiling: float) -> float:
    """The gain, up to `ceiling`, above which some wave grows."""
    age = _age(scenario)
    if age == 0:
        return ceiling
    waves, gain = _waves(scenario), ceiling
    while gain > _LOWEST_GAIN and _grows(waves, age, gain):
        gain *= 0.9
    return gain


def _age(scenario: Scenario) -> float:
    """x: the mean over the agents, unless one of them is much worse off than that."""
    ages = []
    for row in scenario.rows:
        weights, age = dict(row.weights), 0.0
        for speaker, link in row.links:
            if link.loss < 1:  # a dead link brings no news of a debt
                lost = link.loss * (link.burst or 1 / (1 - link.loss))
                age += weights[speaker] * (link.delay + _AGE_PER_LOST_MESSAGE * lost / row.degree)
        ages.append(age)
    return max(sum(ages) / len(ages), max(ages) / 2)


def _waves(scenario: Scenario) -> Any:
    """The eigenvalues μ. For a large graph, those of a ring as long as the graph is wide."""
    import numpy

    if scenario.size <= _DENSE_AGENTS:
        shares = numpy.zeros((scenario.size, scenario.size))
        for i, j, weight in scenario.edges:
            shares[i - 1, j - 1] = weight / scenario.degree[i - 1]
        return numpy.linalg.eigvals(shares)
    if set(scenario.edges) == {(j, i, weight) for i, j, weight in scenario.edges}:
        return numpy.array([-1.0])
    hops = {1: 0}
    for agent, (parent, _) in Graph(scenario.names, scenario.edges).search_tree(1).items():
        hops[agent] = hops[parent] + 1
    return numpy.exp([2j * math.pi / (max(hops.values()) + 1)])


def _grows(waves: Any, age: float, gain: float) -> bool:
    import numpy

    s = 1j * numpy.geomspace(1e-7, 10, 800) / (1 + age)
    rational = (1 + _SAMPLING * gain * age * s / (gain + s)) / (1 + s)
    lag = s.imag * age - numpy.angle(rational)
    turns = numpy.abs(numpy.angle(waves))
    turns[turns < 1e-6] = 2 * math.pi
    return bool((abs(waves) * numpy.interp(turns, lag, abs(rational)) > 1).any())
