"""From screened samples to rotated, shifted and detrended series, and their covariances with w."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from processing.eddy.detrending import Detrender
from processing.eddy.lag import CLEAR_OF_NOISE, in_samples, learned_lag_s, search_lag
from processing.eddy.numbers import Draft
from processing.eddy.rotation import Rotation, rotated
from processing.eddy.sums import covariance_in_parts
from processing.eddy.tracks import Track, covariance, covariance_and_pairs, moments, shifted, track_of
from processing.eddy.uncertainty import distant_noise
from processing.period import Array, Curve, History, PeriodData
from processing.settings import Lag, Signal
from processing.setup import Setup

_NO_LAG = Lag()
_FEW_GAPS = 0.9  # below this share of its samples, a flux is flagged


@dataclass
class Carried:
    """Something that the vertical wind carries, in step with it."""

    w: Track
    rate_hz: float
    series: Array  # over the period, not detrended
    track: Track  # detrended
    covariance: float
    pairs: int
    lag: int = 0

    @cached_property
    def noise(self) -> float:
        return distant_noise(self.w, self.track, self.rate_hz)


@dataclass
class Turbulence:
    detrend: Detrender
    w_series: Array  # rotated, over the period, not detrended
    w: Track
    #: u, v, and those of ts and the gases that have enough pairs with w
    carried: dict[str, Carried] = field(default_factory=dict)
    lag_curves: dict[str, Curve] = field(default_factory=dict)

    @cached_property
    def w_undetrended(self) -> Track:
        return track_of(self.w_series)

    def carry(self, series: Array, lag: int = 0) -> Carried:
        """`series` includes the warm-up."""
        series = shifted(series, lag)
        track = self.detrend(series, lag)
        product, pairs = covariance_and_pairs(self.w, track)
        return Carried(
            self.w, self.detrend.rate_hz, series[self.detrend.warm_up :], track, product, pairs, lag
        )


def expected_samples(data: PeriodData) -> float:
    return (data.end_s - data.start_s) * data.rate_hz


def least_samples(data: PeriodData, setup: Setup) -> int:
    """How many samples a flux needs."""
    return max(12, math.floor(expected_samples(data) * setup.processing.min_coverage_percent / 100))


def _linear_series(series: Array, signal: Signal) -> Array:
    """A krypton hygrometer's volts as g/m³: ln(V/V0)/(x Kw). Other signals are linear already."""
    if not (krypton := signal.krypton):
        return series
    density = np.log(np.where(series > 0, series, np.nan))
    density -= math.log(krypton.v0_mv / 1000)
    density /= krypton.path_cm * krypton.kw
    return density


def measure_turbulence(
    data: PeriodData, setup: Setup, history: History, rotation: Rotation, draft: Draft, flags: set[str]
) -> Turbulence:
    period = slice(data.warm_up, None)
    u, v, w = rotated(data.fast["u"], data.fast["v"], data.fast["w"], rotation.matrix())
    detrend = Detrender(setup.processing, data.rate_hz, data.warm_up)
    turbulence = Turbulence(detrend, w[period], detrend(w))
    carried = turbulence.carried
    carried.update(u=turbulence.carry(u), v=turbulence.carry(v))
    if turbulence.w.n < _FEW_GAPS * expected_samples(data):
        flags.add("gaps")
    if moments(w[: data.warm_up]).n < _FEW_GAPS * setup.processing.needed_warm_up_s * data.rate_hz:
        flags.add("short_warm_up")

    least = least_samples(data, setup)
    for name in ("ts", *setup.eddy_gases):
        scalar = None
        if name in data.fast:
            series = _linear_series(data.fast[name], setup.signals[name])
            gas = track_of(series[period])
            if gas.n >= least and name == "ts":
                scalar = turbulence.carry(series)
            elif gas.n >= least:
                scalar = _carry_gas(name, series, gas, turbulence, data, setup, history, draft, flags)
        if scalar is None or scalar.pairs < least:
            flags.add(f"{name}_missing")
            continue
        if scalar.pairs + abs(scalar.lag) < _FEW_GAPS * turbulence.w.n:
            flags.add(f"{name}_gaps")
        carried[name] = scalar
        draft[f"{name}_n"] = scalar.pairs
        draft[f"cov_w_{name}"] = scalar.covariance
        draft[f"cov_w_{name}_unrotated"] = covariance_in_parts(data.fast["w"][period], scalar.series, 1)

    draft["sigma_w"] = turbulence.w.sd
    draft["cov_u_v"] = covariance(carried["u"].track, carried["v"].track)
    for name in "uv":
        draft[f"sigma_{name}"] = carried[name].track.sd
        draft[f"cov_{name}_w"] = carried[name].covariance
        if "ts" in carried:
            draft[f"cov_{name}_ts"] = covariance(carried[name].track, carried["ts"].track)
            draft["sigma_ts"] = carried["ts"].track.sd
    return turbulence


def _carry_gas(
    name: str,
    series: Array,
    gas: Track,
    turbulence: Turbulence,
    data: PeriodData,
    setup: Setup,
    history: History,
    draft: Draft,
    flags: set[str],
) -> Carried:
    lag, rate_hz, size = setup.signals[name].lag or _NO_LAG, data.rate_hz, gas.values.size
    search = search_lag(turbulence.w_undetrended, gas, lag, rate_hz)
    turbulence.lag_curves[name] = search.curve
    draft[f"cov_w_{name}_unshifted"] = covariance(turbulence.w_undetrended, gas)
    nominal = in_samples(lag.nominal_s, rate_hz, size)
    if search.peak is None:
        source, scalar = "fixed", turbulence.carry(series, nominal)
    else:
        # Later periods read these two values, so they must not depend on the history.
        source, scalar = "peak", turbulence.carry(series, search.peak)
        defined = not search.on_edge and abs(scalar.covariance) > CLEAR_OF_NOISE * scalar.noise
        draft[f"{name}_lag_peak_s"] = search.peak / rate_hz
        draft[f"{name}_lag_defined"] = defined
        chosen = search.peak
        if search.on_edge:
            flags.add(f"{name}_lag_on_edge")
            if setup.processing.lag_on_edge == "nominal":
                source, chosen = "nominal", nominal
        if lag.learn and not defined:
            source, chosen = "nominal", nominal
            learned_s = learned_lag_s(name, lag, data.start_s, setup.processing, history)
            if not math.isnan(learned_s):
                source, chosen = "learned", in_samples(learned_s, rate_hz, size)
        if chosen != search.peak:
            scalar = turbulence.carry(series, chosen)
    draft[f"{name}_lag_s"] = scalar.lag / rate_hz
    draft[f"{name}_lag_source"] = source
    return scalar
