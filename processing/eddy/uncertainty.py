"""How much of a covariance may be chance."""

import math
from functools import lru_cache

import numpy as np

from processing.eddy.sums import Indices
from processing.eddy.tracks import Track, rough_covariances
from processing.period import Array

CONFIDENCE_95 = 1.96
_DISTANT_S = (100.0, 200.0)
_DISTANT_LAGS_A_SIDE = 16
_SCALE_SEARCH_S = 10.0
_LONGEST_SCALE_S = 20.0
_DECAYED = 1 / math.e


def distant_noise(w: Track, scalar: Track, rate_hz: float) -> float:
    """The root mean square of the covariance at lags too long for any flux (Langford et al. 2015)."""
    covariances = rough_covariances(w, scalar, _distant_lags(w.values.size, rate_hz))
    return math.hypot(*covariances.tolist()) / math.sqrt(covariances.size)


@lru_cache(maxsize=16)
def _distant_lags(size: int, rate_hz: float) -> Indices:
    far = min(_DISTANT_S[1] * rate_hz, size / 4)
    lags = np.linspace(far * _DISTANT_S[0] / _DISTANT_S[1], far, _DISTANT_LAGS_A_SIDE).astype(np.intp)
    return np.concatenate((-lags, lags))


def random_error(w: Track, scalar: Track, pairs: int, rate_hz: float, eddy_time_s: float) -> float:
    """The standard deviation of cov(w, scalar), after Finkelstein and Sims (2001).

    Its square is the sum of γww γcc + γwc γcw over ± one integral time scale, over the count of pairs.
    `eddy_time_s`, (z - d)/U, stands in for a scale that comes out above 20 s.
    """
    longest = w.values.size // 2
    scale, known = _integral_scale(w, scalar, min(round(_SCALE_SEARCH_S * rate_hz), longest))
    if not scale <= _LONGEST_SCALE_S * rate_hz:
        scale = eddy_time_s * rate_hz if eddy_time_s < math.inf else _LONGEST_SCALE_S * rate_hz
    lags, weights = _thinned_lags(round(min(scale, longest)))
    forward = np.array(known)[lags] if lags[-1] < len(known) else rough_covariances(w, scalar, lags)
    terms = rough_covariances(w, w, lags) * rough_covariances(scalar, scalar, lags)
    terms += forward * rough_covariances(scalar, w, lags)
    return math.sqrt(abs(float((terms * weights).sum())) / pairs)


def _integral_scale(w: Track, scalar: Track, last_lag: int) -> tuple[float, list[float]]:
    """In samples: the sum of cov(lag)/cov(0) until that first falls below 1/e. Also the covariances seen."""
    scale = 0.0
    known: list[float] = []
    for start in range(0, last_lag + 1, 16):
        known += rough_covariances(w, scalar, np.arange(start, min(start + 16, last_lag + 1))).tolist()
        if not known[0]:
            return math.nan, known
        for covariance in known[start:]:
            share = covariance / known[0]
            if share < _DECAYED:
                return scale, known
            scale += share
    return scale, known


@lru_cache(maxsize=1024)
def _thinned_lags(last: int) -> tuple[Indices, Array]:
    """At most 16 lags, and weights that sum a smooth, even function of lag over -last to last."""
    every = np.arange(last + 1)
    if last < 16:
        lags = every
    else:
        lags = np.concatenate((every[:3], np.rint(3 + (last - 3) * np.linspace(0, 1, 13) ** 2)))
    lags = np.unique(lags).astype(np.intp)
    weights = np.array([2 * np.interp(every, lags, unit).sum() for unit in np.eye(lags.size)])
    weights[0] -= 1
    return lags, weights
