"""`network.timeout`: how long a neighbour may be silent before it is left out."""

import math
from typing import TYPE_CHECKING

from etcon.broker.links import LinkModel

if TYPE_CHECKING:
    from etcon.scenarios.scenario import Scenario

FALSE_DROPS = 1e-4  # what "auto" accepts, for each message that gets through
MOST_MISSED = 50  # so that a link that loses nearly all is still given up
RADIO_LOSS = 0.1  # allowed for collisions, which cannot be known beforehand


def missed_in_a_row(link: LinkModel) -> int:
    """The longest run of losses that "auto" sits out. Even on a perfect link, that is one."""
    if link.loss <= 0:
        return 1
    if link.loss >= 1:
        return 1  # nothing ever comes, so there is nothing to wait for
    again = link.loss if link.burst is None else 1 - 1 / link.burst
    first = link.loss if link.burst is None else link.loss / (1 - link.loss) / link.burst
    if again <= 0 or first <= FALSE_DROPS:
        return 1
    # A run is longer than k with the chance first · againᵏ.
    return min(MOST_MISSED, max(1, math.ceil(math.log(FALSE_DROPS / first, again) - 1e-9)))


def longest_gap(scenario: "Scenario", agent: int) -> float:
    """The longest that an agent which is on time and not resting stays silent."""
    gap = max(scenario.heartbeat[agent - 1] or math.inf, scenario.tau[agent - 1])
    return gap + scenario.timing.lag[1] + (scenario.timing.poll or 0.0)


def timeout_for(scenario: "Scenario", speaker: int, link: LinkModel) -> float:
    """The time-out that was given, or else one that leaves half a gap to spare."""
    if isinstance(scenario.network.timeout, float):
        return scenario.network.timeout
    missed = missed_in_a_row(link)
    if scenario.radio:
        either = link.loss + (1 - link.loss) * RADIO_LOSS
        missed = max(missed, missed_in_a_row(LinkModel(loss=either)))
    return (missed + 1.5) * longest_gap(scenario, speaker) + link.delay + link.jitter
