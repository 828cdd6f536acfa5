"""`network.timeout`: how long a neighbour may be silent before it is left out."""

import math

from etcon.broker.links import LinkModel

FALSE_DROPS = 1e-4  # what "auto" accepts, for each message that gets through
MOST_MISSED = 50  # so that a link that loses nearly all is still given up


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


def auto_timeout(gap: float, link: LinkModel) -> float:
    """For a neighbour that sends at least every `gap` seconds. Half a gap is left to spare."""
    return (missed_in_a_row(link) + 1.5) * gap + link.delay + link.jitter
