"""Spectra, and cospectra with w, averaged in bins of equal width in ln f."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from processing.eddy.sums import Indices, Singles
from processing.eddy.tracks import Track
from processing.jit import kernel, summing_kernel
from processing.period import Array, Curve

Harmonics = NDArray[np.complex64]

_BINS_A_DECADE = 8


class _Layout(NamedTuple):
    length: int  # one that transforms quickly
    edges: Indices  # of the bins, as harmonics of that length
    centres: Array
    turns: Harmonics  # exp(-2πik/length) for each harmonic k


def binned_spectra(tracks: Mapping[str, Track], rate_hz: float) -> dict[str, Curve]:
    """One-sided densities per Hz, whose integrals are the variances and covariances. Includes "w"."""
    length, edges, centres, turns = _layout(tracks["w"].values.size)
    # Single precision is ample for an average in a bin. numpy is fastest on four short rows at a time, so
    # the even and the odd samples of each series are transformed apart, and joined afterwards.
    rows = np.empty((len(tracks) + len(tracks) % 2, 2, length // 2), dtype=np.float32)
    rows[len(tracks) :] = 0.0
    for halves, track in zip(rows, tracks.values(), strict=False):
        _split(track.standardised, halves)
    transforms = dict(zip(tracks, np.fft.rfft(rows, norm="ortho"), strict=False))
    hz = centres * (rate_hz / length)
    of_w, of_other = np.empty((2, turns.size), np.complex64)

    def density(a: Track, of_a: Harmonics, b: Track, of_b: Harmonics) -> Curve:
        out = np.empty(hz.size)
        scale = a.sd * b.sd * length / (rate_hz * min(a.n, b.n))
        _mean_products(of_a.view(np.float32), of_b.view(np.float32), edges, scale, out)
        return Curve(hz, out)

    w = tracks["w"]
    _join(transforms["w"], turns, of_w)
    spectra, cospectra = {"w_spectrum": density(w, of_w, w, of_w)}, {}
    for name, track in tracks.items():
        if name != "w":
            _join(transforms[name], turns, of_other)
            spectra[f"{name}_spectrum"] = density(track, of_other, track, of_other)
            cospectra[f"{name}_cospectrum"] = density(w, of_w, track, of_other)
    return spectra | cospectra


@lru_cache(maxsize=16)
def _layout(size: int) -> _Layout:
    odd_parts = (3**i * 5**j for i in range(4) for j in range(4))
    length = min(odd * 2 ** max(1, (-(-size // odd) - 1).bit_length()) for odd in odd_parts)
    top = length // 2 + 1
    steps = 10 ** (np.arange(_BINS_A_DECADE * np.log10(top)) / _BINS_A_DECADE)
    edges = np.unique(np.append(np.rint(steps), top)).astype(np.intp)
    turns = np.exp(-2j * np.pi / length * np.arange(top)).astype(np.complex64)
    return _Layout(length, edges, (edges[:-1] + edges[1:] - 1) / 2, turns)


@kernel
def _split(x: Singles, halves: Singles) -> None:
    """The even samples into one row and the odd into another. Zeros fill what is left."""
    even, odd = halves[0], halves[1]
    pairs = x.size // 2
    for i in range(pairs):
        even[i], odd[i] = x[2 * i], x[2 * i + 1]
    for i in range(pairs, even.size):
        even[i], odd[i] = x[2 * i] if 2 * i < x.size else 0.0, 0.0


@kernel
def _join(halves: Harmonics, turns: Harmonics, out: Harmonics) -> None:
    """A real series' transform, from those of its even and odd samples (Cooley and Tukey 1965)."""
    even, odd = halves[0], halves[1]
    for k in range(even.size):
        out[k] = even[k] + turns[k] * odd[k]
    upper, upper_turns, last = out[even.size :], turns[even.size :], out.size - even.size - 1
    for k in range(upper.size):
        mirror = np.uintp(last - k)
        upper[k] = even[mirror].conjugate() + upper_turns[k] * odd[mirror].conjugate()


@summing_kernel
def _mean_products(a: Singles, b: Singles, edges: Indices, scale: float, out: Array) -> None:
    """Re(a b*) averaged between the edges. Real and imaginary parts alternate."""
    for k in range(out.size):
        first, second = a[2 * edges[k] : 2 * edges[k + 1]], b[2 * edges[k] : 2 * edges[k + 1]]
        total = 0.0
        for i in range(first.size):
            total += first[i] * second[i]
        out[k] = scale * total / (edges[k + 1] - edges[k])
