"""Spikes, and channels that have stopped moving. Nothing here changes the array it is given."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from processing.eddy.sums import count_outside, survey
from processing.jit import kernel
from processing.period import Array

LONGEST_SPIKE = 3  # samples
_MAD_LIMIT = 7.0  # standard deviations (Mauder et al. 2013)
_MAD_PER_SD = 0.6745
_MEDIAN_SAMPLES = 1024  # fix the deviation to about 4 %, which is ample for a limit of 7
_NEIGHBOURS = 20
_JUMP_PER_LOCAL_STEP = 6.0

_WINDOW_STEP = 100  # samples (Vickers and Mahrt 1997, as EddyPro applies it)
_PASSES = 10

_SHORTEST_FREEZE_S = 10.0
_FREEZE_PER_USUAL_RUN = 200


def frozen_runs(series: Array, rate_hz: float) -> list[slice]:
    """Stretches of one value that are far longer than this channel's resolution explains."""
    shortest = max(2, min(round(_SHORTEST_FREEZE_S * rate_hz), series.size // 2))
    if not _has_still_run(series, shortest):
        return []
    known = np.flatnonzero(~np.isnan(series))
    edges = np.concatenate(([0], np.flatnonzero(np.diff(series[known])) + 1, [known.size]))
    lengths = np.diff(edges)
    long = lengths >= shortest
    usual = lengths[~long].mean() if not long.all() else math.inf
    frozen = long & ((lengths > _FREEZE_PER_USUAL_RUN * usual) | (2 * lengths > known.size))
    return [slice(known[edges[run]], known[edges[run + 1] - 1] + 1) for run in np.flatnonzero(frozen)]


@kernel
def _has_still_run(x: Array, length: int) -> bool:
    """Whether a value may be held for `length` samples: such a run covers a whole half-length stretch."""
    half = max(1, length // 2)
    for start in range(0, x.size - half + 1, half):
        held, still = np.nan, True
        for i in range(start, start + half):
            if x[i] == x[i]:
                if held == held and x[i] != held:
                    still = False
                    break
                held = x[i]
        if still and held == held:
            return True
    return False


def mad_spikes(series: Array, longest: int) -> list[int]:
    """The samples in short, abrupt runs beyond 7 robust deviations from the median."""
    stride = (series.size // _MEDIAN_SAMPLES) | 1
    sample = series[::stride].copy()
    sample.sort()
    median, deviation = _median_and_deviation(sample)
    if not deviation > 0:
        return []
    reach = _MAD_LIMIT * deviation
    outliers = count_outside(series, median - reach, median + reach)
    if not outliers:
        return []
    found = np.empty(outliers, dtype=np.intp)
    count = _abrupt_runs(series, median - reach, median + reach, longest, found)
    return list(found[:count].tolist())


@kernel
def _median_and_deviation(ordered: Array) -> tuple[float, float]:
    """From sorted values with NaN last. The deviation is never less than the channel's resolution."""
    n = ordered.size
    while n and ordered[n - 1] != ordered[n - 1]:
        n -= 1
    if n < 10:
        return np.nan, np.nan
    median = ordered[n // 2]
    # The nearer half of the values lie side by side, so bisection finds where they begin.
    half, first, last = n // 2, 0, n - n // 2 - 1
    while first < last:
        middle = (first + last) // 2
        if median - ordered[middle] > ordered[middle + half + 1] - median:
            first = middle + 1
        else:
            last = middle
    deviation = max(median - ordered[first], ordered[first + half] - median) / _MAD_PER_SD
    resolution = np.inf
    for i in range(n - 1):
        step = ordered[i + 1] - ordered[i]
        if 0.0 < step < resolution:
            resolution = step
            if resolution <= deviation:
                break
    return median, max(deviation, resolution)


@kernel
def _abrupt_runs(x: Array, low: float, high: float, longest: int, found: NDArray[np.intp]) -> int:
    """A gust also passes the limit, but it builds up, lasts, or sits among other large steps."""
    count, stop = 0, 0
    for start in range(x.size):
        if start < stop or not (x[start] < low or x[start] > high):
            continue
        stop = start + 1
        while stop < x.size and (x[stop] < low or x[stop] > high):
            stop += 1
        if stop - start > longest:
            continue
        steps, total = 0, 0.0
        for i in range(max(1, start - _NEIGHBOURS), min(x.size, stop + _NEIGHBOURS + 1)):
            step = abs(x[i] - x[i - 1])
            if step == step and not start <= i <= stop:
                steps += 1
                total += step
        jump = max((high - low) / 4, _JUMP_PER_LOCAL_STEP * total / max(steps, 1))
        if start > 0 and abs(x[start] - x[start - 1]) < jump:
            continue
        if stop < x.size and abs(x[stop - 1] - x[stop]) < jump:
            continue
        for i in range(start, stop):
            found[count] = i
            count += 1
    return count


def vickers_mahrt(channels: Mapping[str, Array], rate_hz: float, period_s: int) -> dict[str, int]:
    """Replace spikes in place by interpolation, and count them for each channel."""
    window_s = 60 * (period_s // 360) or period_s / 6
    window = max(2 * _WINDOW_STEP, int(window_s * rate_hz))
    counts = dict.fromkeys(channels, 0)
    replaced = {name: np.zeros(series.size, dtype=np.bool_) for name, series in channels.items()}
    for done in range(_PASSES):
        before = sum(counts.values())
        for name, series in channels.items():
            if series.size > 1:
                limit = (5.0 if name == "w" else 3.5) + 0.1 * done
                low, high = _moving_limits(series, min(window, series.size), limit)
                counts[name] += _interpolate_spikes(series, low, high, replaced[name])
        if sum(counts.values()) == before:
            break
    return counts


def _moving_limits(series: Array, window: int, limit: float) -> tuple[Array, Array]:
    """Each window judges its central samples; the first and last also judge the ends."""
    known = ~np.isnan(series)
    centre = survey(series)[1]
    values = np.where(known, series - centre, 0.0)
    starts = np.arange(0, series.size - window + 1, _WINDOW_STEP)
    running = np.zeros((3, series.size + 1))
    np.cumsum([known, values, values * values], axis=1, out=running[:, 1:])
    n, total, squares = running[:, starts + window] - running[:, starts]
    mean = total / n
    reach = limit * np.sqrt((squares - total * mean) / (n - 1))
    judged = np.diff([0, *(starts[1:] + window // 2 - _WINDOW_STEP // 2 - 1), series.size])
    return np.repeat(centre + mean - reach, judged), np.repeat(centre + mean + reach, judged)


@kernel
def _interpolate_spikes(x: Array, low: Array, high: Array, replaced: NDArray[np.bool_]) -> int:
    new_spikes, run = 0, 0
    if x[0] < low[0] or x[0] > high[0]:
        x[0] = low[0] if x[0] < low[0] else high[0]
        new_spikes += 1
    for i in range(1, x.size):
        if x[i] < low[i] or x[i] > high[i]:
            run += 1
            continue
        if 0 < run <= LONGEST_SPIKE:
            before, new = x[i - run - 1], True
            for k in range(run):
                x[i - run + k] = before + (x[i] - before) * (k + 1) / (run + 1)
                new = new and not replaced[i - run + k]
                replaced[i - run + k] = True
            new_spikes += new
        run = 0
    return new_spikes
