"""Taking the mean, the trend or the running mean out of a series."""

import math
from typing import NamedTuple

import numpy as np

from processing.eddy.sums import covariance_in_parts
from processing.eddy.tracks import Track, into_track, track_of
from processing.jit import summing_kernel
from processing.period import Array
from processing.settings import Processing

_BLOCK = 256  # samples of the warm-up that are taken in one step


class Detrender(NamedTuple):
    """Turns a series that begins with `warm_up` samples of warm-up into the period's fluctuations."""

    settings: Processing
    rate_hz: float
    warm_up: int

    def __call__(self, series: Array, lag: int = 0) -> Track:
        """`lag` is the shift that the series has had: the filter's start-up is counted from before it."""
        if self.settings.detrend == "block":
            return track_of(series[self.warm_up :])
        if self.settings.detrend == "linear":
            return into_track(without_trend(series[self.warm_up :]))
        samples = self.settings.time_constant_s * self.rate_hz
        out = np.empty(series.size - self.warm_up)
        _high_pass(series, math.exp(-1 / samples), max(1, round(min(samples, 1e15)) + min(lag, 0)), out)
        return into_track(out)


def without_trend(series: Array) -> Array:
    """The series less the slope of its least-squares line."""
    steps = np.arange(series.size) - series.size / 2 + 0.0 * series  # with the same gaps
    spread = covariance_in_parts(steps, steps, 1)
    return series - steps * (covariance_in_parts(steps, series, 1) / spread)


@summing_kernel
def _pulls(x: Array, mean: float, weights: Array) -> tuple[float, float]:
    """The plain and the weighted sum of x - mean, over as many values as there are weights."""
    plain, weighted = 0.0, 0.0
    for i in range(weights.size):
        plain += x[i] - mean
        weighted += weights[i] * (x[i] - mean)
    return plain, weighted


@summing_kernel
def _high_pass(x: Array, keep: float, start_up: int, out: Array) -> None:
    """x - m, with m[i] = keep m[i-1] + (1 - keep) x[i] (McMillen 1988). `out` takes the last values.

    Over the first `start_up` values m is their plain mean. It waits through a gap, and starts afresh
    after one longer than that.
    """
    take = 1.0 - keep
    keep2 = keep * keep
    keep3, keep4 = keep2 * keep, keep2 * keep2
    warm_up = x.size - out.size
    weights, weight = np.empty(_BLOCK), take
    for j in range(_BLOCK - 1, -1, -1):
        weights[j] = weight
        weight *= keep
    mean, seen, missed, i, next_block = 0.0, 0, 0, 0, 0
    while i < x.size:
        if next_block <= i <= warm_up - _BLOCK and not seen < start_up < seen + _BLOCK:
            # Of the warm-up only the final mean is needed, and that is a weighted sum.
            plain, weighted = _pulls(x[i:], mean, weights)
            next_block = i + _BLOCK
            if plain == plain:
                mean += plain / (seen + _BLOCK) if seen < start_up else weighted
                seen, missed, i = seen + _BLOCK, 0, next_block
                continue
        if i >= warm_up and seen >= start_up:
            # Four steps at once, because each step must otherwise wait for the one before.
            a, b = x[i:], out[i - warm_up :]
            done = 0
            for block in range(a.size // 4):
                j = 4 * block
                s0 = take * a[j]
                s1 = keep * s0 + take * a[j + 1]
                s2 = keep * s1 + take * a[j + 2]
                s3 = keep * s2 + take * a[j + 3]
                if s3 != s3:
                    break
                b[j] = a[j] - (keep * mean + s0)
                b[j + 1] = a[j + 1] - (keep2 * mean + s1)
                b[j + 2] = a[j + 2] - (keep3 * mean + s2)
                mean = keep4 * mean + s3
                b[j + 3] = a[j + 3] - mean
                done += 4
                missed = 0
            i += done
            if i == x.size:
                break
        value = x[i]
        if value != value:
            missed += 1
            if missed > start_up:
                mean, seen = 0.0, 0
        else:
            missed = 0
            seen += 1
            share = 1.0 / seen if seen <= start_up else take
            mean += share * (value - mean)
        if i >= warm_up:
            out[i - warm_up] = value - mean
        i += 1
