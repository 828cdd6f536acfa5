"""Estimates how far this host's monotonic clock is ahead of the launcher's, from round trips."""

from math import inf

# Two quartz clocks part by less than this, so an old estimate's bound widens at this rate.
DRIFT = 200e-6


class ClockOffset:
    """Keeps the sample whose bound is now tightest. All times are nanoseconds."""

    def __init__(self) -> None:
        self.offset = 0
        self.samples = 0
        self._bound = inf
        self._taken_at = 0

    def add(self, asked: int, answer: int, answered: int) -> None:
        """The launcher's clock read `answer` at some instant between the other two."""
        self.samples += 1
        bound = (answered - asked) / 2 + 1
        if 0 < bound <= self.bound(answered):
            self.offset = (asked + answered) // 2 - answer
            self._bound, self._taken_at = bound, answered

    def bound(self, now: int) -> float:
        return self._bound + DRIFT * (now - self._taken_at)
