"""The mean wind, and the turn from the sonic's axes into the flow's."""

import math
from typing import NamedTuple

import numpy as np

from processing.jit import summing_kernel
from processing.period import Array
from processing.settings import Processing

LARGEST_ROLL = math.radians(10)


class MeanWind(NamedTuple):
    """In the sonic's axes, over the samples that have all three components."""

    n: int
    vector: Array
    stress: Array  # the 3 × 3 covariances
    speed_sd: float
    direction_sd_deg: float

    @property
    def yaw(self) -> float:
        return math.atan2(self.vector[1], self.vector[0])

    def direction_deg(self, sonic_azimuth_deg: float) -> float:
        """The true bearing that the wind comes from. Yaw runs anticlockwise, and bearings clockwise."""
        if not self.vector[:2].any():
            return math.nan
        return (sonic_azimuth_deg + 180 - math.degrees(self.yaw)) % 360 % 360  # -1e-20 % 360 is 360


class Rotation(NamedTuple):
    """Angles in radians; NaN for a step that the method does not have."""

    yaw: float = math.nan
    pitch: float = math.nan
    roll: float = math.nan
    roll_skipped: bool = False
    plane_missing: bool = False

    def matrix(self) -> Array:
        """The axes are turned by the yaw about w, the pitch about the new v, and the roll about the new u."""
        angles = (self.yaw, self.pitch, math.nan if self.roll_skipped else self.roll)
        (cy, sy), (cp, sp), (cr, sr) = (
            (1.0, 0.0) if math.isnan(angle) else (math.cos(angle), math.sin(angle)) for angle in angles
        )
        return np.array(
            [
                [cp * cy, cp * sy, sp],
                [-cr * sy - sr * sp * cy, cr * cy - sr * sp * sy, sr * cp],
                [sr * sy - cr * sp * cy, -sr * cy - cr * sp * sy, cr * cp],
            ]
        )


def mean_wind(u: Array, v: Array, w: Array) -> MeanWind:
    n, *sums = _wind_sums(u, v, w)
    mu, mv, mw, uu, vv, ww, uv, uw, vw, speed, east, north = (x / n if n else math.nan for x in sums)
    vector = np.array([mu, mv, mw])
    stress = np.array([[uu, uv, uw], [uv, vv, vw], [uw, vw, ww]]) - vector * vector[:, None]
    if not n:
        return MeanWind(0, vector, stress, math.nan, math.nan)
    spread = math.sqrt(max(1 - east * east - north * north, 0.0))  # Yamartino (1984)
    direction_sd = math.asin(spread) * (1 + (2 / math.sqrt(3) - 1) * spread**3)
    speed_sd = math.sqrt(max(uu + vv - speed * speed, 0.0))
    return MeanWind(int(n), vector, stress, speed_sd, math.degrees(direction_sd))


def choose_rotation(wind: MeanWind, settings: Processing, wind_dir_deg: float) -> Rotation:
    if settings.rotation == "none" or not wind.n:
        return Rotation()
    yaw = wind.yaw
    double = Rotation(yaw, math.atan2(wind.vector[2], math.hypot(wind.vector[0], wind.vector[1])))
    if settings.rotation == "double":
        return double
    if settings.rotation == "triple":
        axes = double.matrix()
        stress = np.einsum("ij,jk,lk->il", axes, wind.stress, axes)
        excess = float(stress[1, 1] - stress[2, 2])
        roll = math.atan2(2 * float(stress[1, 2]) * math.copysign(1, excess), abs(excess)) / 2
        return double._replace(roll=roll, roll_skipped=abs(roll) >= LARGEST_ROLL)
    for plane in settings.planes:
        if plane.covers(wind_dir_deg):
            along = plane.slope_u * math.cos(yaw) + plane.slope_v * math.sin(yaw)
            across = plane.slope_v * math.cos(yaw) - plane.slope_u * math.sin(yaw)
            return Rotation(yaw, math.atan(along), math.atan(across / math.hypot(1, along)))
    return double._replace(plane_missing=True)


def rotated(u: Array, v: Array, w: Array, matrix: Array) -> list[Array]:
    """The three components in the new axes. A gap in one component becomes a gap in all."""
    components = [np.empty(u.size) for _ in range(3)]
    _turn(u, v, w, matrix, *components)
    return components


@summing_kernel
def _turn(u: Array, v: Array, w: Array, matrix: Array, new_u: Array, new_v: Array, new_w: Array) -> None:
    uu, uv, uw = matrix[0, 0], matrix[0, 1], matrix[0, 2]
    vu, vv, vw = matrix[1, 0], matrix[1, 1], matrix[1, 2]
    wu, wv, ww = matrix[2, 0], matrix[2, 1], matrix[2, 2]
    for i in range(u.size):
        a, b, c = u[i], v[i], w[i]
        new_u[i] = uu * a + uv * b + uw * c
        new_v[i] = vu * a + vv * b + vw * c
        new_w[i] = wu * a + wv * b + ww * c


@summing_kernel
def _wind_sums(u: Array, v: Array, w: Array) -> tuple[float, ...]:
    n = su = sv = sw = uu = vv = ww = uv = uw = vw = speeds = east = north = 0.0
    for i in range(u.size):
        a, b, c = u[i], v[i], w[i]
        known = (a == a) & (b == b) & (c == c)
        a = a if known else 0.0
        b = b if known else 0.0
        c = c if known else 0.0
        speed = math.sqrt(a * a + b * b)
        inverse = 1.0 / speed if speed > 0.0 else 0.0
        n += 1.0 if known else 0.0
        su += a
        sv += b
        sw += c
        uu += a * a
        vv += b * b
        ww += c * c
        uv += a * b
        uw += a * c
        vw += b * c
        speeds += speed
        east += a * inverse
        north += b * inverse
    return n, su, sv, sw, uu, vv, ww, uv, uw, vw, speeds, east, north
