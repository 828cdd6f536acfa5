"""How exact a log's numbers are, judged from the numbers themselves."""

import numpy as np

from etcon.analysis.replay.trace import Floats

SINGLE_ULP = 2.0**-23  # relative, at most

_SAMPLE = 1000
_ENOUGH = 12  # fewer distinct numbers may be round by choice, and not by rounding
_USUAL_DIGITS = 6  # what printf gives unasked
_MOST_DIGITS = 14
_COARSEST_TIME = 1e-3  # rounder times are ticks of a control loop, and exact


class Precision:
    """Of one kind of number in a log. `alike` are others, to go by if there are too few.

    `decimals` is how many the text showed, if it was plainly printed with a fixed number.
    """

    def __init__(
        self, numbers: Floats, alike: Floats | None = None, decimals: int = 0, enough: int = _ENOUGH
    ) -> None:
        sample = own = _sample(numbers)
        if len(sample) < enough and alike is not None:
            sample = np.union1d(sample, _sample(alike))
        self._sure = len(sample) >= enough
        self._decimals, self._digits = _digits(sample, -np.inf if self._sure else _USUAL_DIGITS)
        if decimals:
            self._decimals, self._digits = decimals, np.inf
        self.single = self._may_be_floats(sample)
        # A controller may compute in double precision, and yet hear values in single.
        self.converted = self.single or (sample is not own and self._may_be_floats(own))

    def _may_be_floats(self, sample: Floats) -> bool:
        rounded = _single(sample)
        shortest = np.array([float(str(number)) for number in rounded])
        printed = np.abs(rounded - sample) <= 0.501 * self.step(sample)
        return bool((printed | (shortest == sample)).all())

    def step(self, values: Floats) -> Floats:
        """The unit of the last printed digit, whether the format was like %f or like %g."""
        exponent = np.floor(np.log10(np.maximum(np.abs(values), 1e-300)))
        step: Floats = 10.0 ** np.maximum(-self._decimals, exponent + 1 - self._digits)
        return step

    def restore(self, values: Floats) -> tuple[Floats, Floats]:
        """The values as the controller held them, and by how much printing leaves them in doubt."""
        step = self.step(values)
        if not (self.single and self._sure):
            return values, step / 2
        # With enough digits, the text names one single-precision number, and nothing was lost.
        nearest = _single(values)
        named = step < np.spacing(np.abs(nearest))
        return np.where(named, nearest, values), np.where(named, 0.0, step / 2)

    def blur(self, values: Floats) -> Floats:
        """How far from each value its logged form may be, once converted and printed."""
        converted = 2 * SINGLE_ULP * np.abs(values) + 1e-37 if self.converted else 0.0
        return np.asarray(0.501 * self.step(values) + converted + 4 * np.spacing(np.abs(values)))


def fixed_decimals(words: list[str]) -> int:
    """The 2 of a format like %.2f, if it is coarser than usual. Otherwise 0."""
    tails = [word.strip().partition(".")[2] for word in words[:: len(words) // _SAMPLE + 1]]
    lengths = {len(tail) if tail.isdecimal() else 0 for tail in tails}
    return length if len(lengths) == 1 and 1 < (length := lengths.pop()) < _USUAL_DIGITS else 0


def chi_blur(chi: Floats, values: Precision) -> Floats:
    """How far each logged χ may be off. Nobody chooses χ, so a round one has been rounded."""
    given, blur = np.isfinite(chi), np.zeros(len(chi))
    if given.any():
        precision = Precision(chi[given], enough=1) if chi[given].any() else values
        blur[given] = precision.blur(chi[given])
    return blur


def time_resolution(t: Floats) -> float:
    """By how much the span between two logged times may be off."""
    largest = np.abs(t).max(keepdims=True)
    step = float(Precision(t).step(largest)[0])
    return min(step, _COARSEST_TIME) + 4 * float(np.spacing(largest[0]))


def norm(vectors: Floats) -> Floats:
    if vectors.shape[1] == 1:
        return np.abs(vectors[:, 0])
    lengths: Floats = np.linalg.norm(vectors, axis=1)
    return lengths


def _single(values: Floats) -> np.ndarray:
    return np.clip(values, -3e38, 3e38).astype(np.float32)


def _sample(numbers: Floats) -> Floats:
    distinct = np.unique(numbers[numbers != 0])
    return distinct[:: len(distinct) // _SAMPLE + 1]


def _digits(sample: Floats, least: float) -> tuple[float, float]:
    """The most decimals and the most significant digits that any number has; inf for all."""
    decimals = digits = least
    for number in sample.tolist():
        mantissa, exponent = f"{abs(number):.{_MOST_DIGITS}e}".split("e")
        own = len(mantissa.replace(".", "").rstrip("0"))
        if own > _MOST_DIGITS:
            return np.inf, np.inf
        decimals, digits = max(decimals, own - 1 - int(exponent)), max(digits, own)
    return decimals, digits
