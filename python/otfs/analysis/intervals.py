"""The confidence interval of a share."""

from scipy.special import betaincinv

CONFIDENCE = 0.95
TAIL = (1 - CONFIDENCE) / 2


def clopper_pearson(events: float, trials: float) -> tuple[float, float]:
    low = betaincinv(events, trials - events + 1, TAIL) if events else 0
    high = betaincinv(events + 1, trials - events, 1 - TAIL) if events < trials else 1
    return float(low), float(high)
