"""Drops what cannot be right: implausible values, bad diagnostics, frozen channels and spikes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from processing.eddy.despiking import LONGEST_SPIKE, frozen_runs, mad_spikes, vickers_mahrt
from processing.eddy.limits import plausible_range
from processing.eddy.numbers import Draft
from processing.eddy.sums import count_outside
from processing.period import Array, PeriodData, Series
from processing.settings import Diagnostic
from processing.setup import Setup
from processing.signal_checks import SONIC


@dataclass
class _Channel:
    """A series that is copied before its first change, and the count of what the period lost."""

    series: Array
    period: slice | NDArray[np.bool_]
    rejected: int = 0
    _owned: bool = False

    def writable(self) -> Array:
        if not self._owned:
            self.series, self._owned = self.series.copy(), True
        return self.series

    def reject(self, where: slice | NDArray[np.bool_]) -> None:
        before = np.count_nonzero(np.isnan(self.series[self.period]))
        self.writable()[where] = np.nan
        self.rejected += int(np.count_nonzero(np.isnan(self.series[self.period])) - before)


def screen(data: PeriodData, setup: Setup, draft: Draft, flags: set[str]) -> PeriodData:
    """The same data with gaps in place of bad samples, and no more warm-up than the filter needs."""
    data = _trimmed(data, setup)
    period = slice(data.warm_up, None)
    fast = {name: _Channel(series, period) for name, series in data.fast.items()}
    slow = {
        name: _Channel(values, (times_s >= 0) & (times_s < data.end_s - data.start_s))
        for name, (times_s, values) in data.slow.items()
    }
    for name, channel in (fast | slow).items():
        signal = setup.signals[name]
        low, high = plausible_range(name, signal, setup.processing.plausibility)
        if count_outside(channel.series, low, high):
            channel.reject((channel.series < low) | (channel.series > high))
        if signal.diagnostic and (bad := _failed(signal.diagnostic, name, data)) is not None:
            channel.reject(bad)

    turbulent = {name: fast[name] for name in (*SONIC, *setup.eddy_gases) if name in fast}
    # The warm-up is judged apart, so that the period's own samples do not depend on it.
    blocks = [slice(0, data.warm_up), period] if data.warm_up else [period]
    if setup.processing.plausibility:
        _drop_frozen(turbulent, blocks, data.rate_hz, flags)
    for block in blocks:
        spikes = _despike(turbulent, block, data.rate_hz, setup)
    draft.update({f"{name}_spikes": count for name, count in spikes.items()})
    draft.update({f"{name}_rejected": channel.rejected for name, channel in (fast | slow).items()})
    return replace(
        data,
        fast={name: channel.series for name, channel in fast.items()},
        slow={name: Series(data.slow[name].times_s, channel.series) for name, channel in slow.items()},
    )


def _trimmed(data: PeriodData, setup: Setup) -> PeriodData:
    """Every array gets one length and one layout, because the kernels check neither."""
    has_rate = 0 < data.rate_hz < math.inf
    fast = {name: x for name, x in data.fast.items() if has_rate and len(x) and name in setup.signals}
    size = min((len(series) for series in fast.values()), default=0)
    offered = min(max(data.warm_up, 0), size)
    warm_up = min(offered, round(setup.processing.needed_warm_up_s * data.rate_hz)) if fast else 0
    return replace(
        data,
        warm_up=warm_up,
        fast={name: _plain(series[offered - warm_up : size]) for name, series in fast.items()},
        slow={
            name: Series(_plain(times_s), _plain(values))
            for name, (times_s, values) in data.slow.items()
            if name in setup.signals and name not in fast
        },
    )


def _plain(series: Array) -> Array:
    array = np.ascontiguousarray(series, dtype=np.float64)
    return array if array.flags.writeable and array.flags.aligned else array.copy()


def _failed(diagnostic: Diagnostic, name: str, data: PeriodData) -> NDArray[np.bool_] | None:
    """Where the diagnostic speaks against the signal. One that is missing says nothing."""
    if diagnostic.signal in data.fast and name in data.fast:
        status = data.fast[diagnostic.signal]
    elif diagnostic.signal in data.fast or diagnostic.signal in data.slow:
        times_s, values = timed(diagnostic.signal, data)
        latest = np.searchsorted(times_s, timed(name, data).times_s, side="right")
        status = np.concatenate(([np.nan], values))[latest]
    else:
        return None
    known = np.isfinite(status)
    bad = np.zeros(status.size, dtype=np.bool_)
    if diagnostic.good:
        words = np.rint(np.where(known, status, 0.0)).astype(np.int64)
        bad |= ~np.isin(words & diagnostic.mask if diagnostic.mask else words, diagnostic.good)
    if diagnostic.min is not None:
        bad |= status < diagnostic.min
    if diagnostic.max is not None:
        bad |= status > diagnostic.max
    bad &= known
    return bad if bad.any() else None


def timed(name: str, data: PeriodData) -> Series:
    """A signal with the time of each reading, whether it is fast or slow."""
    if name in data.slow:
        return data.slow[name]
    steps = np.arange(-data.warm_up, data.fast[name].size - data.warm_up, dtype=np.float64)
    return Series(data.first_sample_s + steps / data.rate_hz, data.fast[name])


def _drop_frozen(
    channels: dict[str, _Channel], blocks: Sequence[slice], rate_hz: float, flags: set[str]
) -> None:
    for name, channel in channels.items():
        if name in ("u", "v"):  # either may rest in a calm; a sonic that hangs stops w too
            continue
        for block in blocks:
            for run in frozen_runs(channel.series[block], rate_hz):
                if block is blocks[-1]:
                    flags.add(f"{name}_frozen")
                for victim in "uvw" if name == "w" else [name]:
                    if victim in channels:
                        channels[victim].reject(slice(block.start + run.start, block.start + run.stop))


def _despike(channels: dict[str, _Channel], block: slice, rate_hz: float, setup: Setup) -> dict[str, int]:
    if setup.processing.despike == "none":
        return {}
    if setup.processing.despike == "vickers_mahrt":
        series = {name: channel.writable()[block] for name, channel in channels.items()}
        return vickers_mahrt(series, rate_hz, setup.processing.period_s)
    counts = {}
    for name, channel in channels.items():
        held = math.ceil(min(rate_hz / (setup.signals[name].hold_hz or rate_hz), 1000))
        spikes = mad_spikes(channel.series[block], LONGEST_SPIKE * held)
        if spikes:
            channel.writable()[block][spikes] = np.nan
        counts[name] = len(spikes)
    return counts
