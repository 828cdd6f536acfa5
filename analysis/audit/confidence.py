"""How much a finite run says about the rate of misses."""

CONFIDENCE = 0.95


def miss_rate_bound(misses: int, samples: int) -> float | None:
    """The one-sided Clopper-Pearson bound. It treats triggers as independent; stalls are not."""
    if samples == 0:
        return None
    if misses == 0:
        return float(1 - (1 - CONFIDENCE) ** (1 / samples))
    if misses >= samples:
        return 1.0
    from scipy.special import betaincinv

    return float(betaincinv(misses + 1, samples - misses, CONFIDENCE))
