"""The state of the air, from the best sensors that the period has, and each gas's amount in it."""

import math
from collections.abc import Mapping

from processing.air import Air, molar_density, pressure_at_altitude, saturation_vapour_pressure
from processing.constants import SONIC_VAPOUR_FACTOR, WATER_MOLAR_MASS, ZERO_CELSIUS_K
from processing.eddy.numbers import Draft
from processing.settings import Signal
from processing.setup import Setup
from processing.units import PREFIX, amount_prefix, density_prefix

Means = Mapping[str, float]

_ASSUMED_DEGC = 15.0
_MOST_VAPOUR = 0.2  # mol/mol
#: Outside these the formulas fail, whatever limits the station file sets.
_USABLE_DEGC, _USABLE_KPA = (-100.0, 100.0), (1.0, 200.0)


def hygrometers(setup: Setup) -> list[str]:
    """In order of preference: "h2o", then by name, with krypton hygrometers last."""
    names = [name for name, signal in setup.signals.items() if signal.gas == "h2o"]
    return sorted(names, key=lambda name: (setup.signals[name].krypton is not None, name != "h2o", name))


def cell_molar_density(signal: Signal, means: Means) -> float | None:
    """mol/m³ of air in the analyser's cell, if that was measured."""
    if signal.cell is None:
        return None
    celsius = _usable(means, signal.cell.temperature, _USABLE_DEGC)
    kpa = _usable(means, signal.cell.pressure, _USABLE_KPA)
    return None if celsius is None or kpa is None else molar_density(celsius + ZERO_CELSIUS_K, 1000 * kpa)


def mol_m3_per_unit(signal: Signal, air: Air, means: Means) -> float:
    """The ambient concentration that one working unit of a gas signal stands for (g/m³ for a krypton)."""
    gas = signal.gas or ""
    if signal.krypton:
        return 1e-3 / WATER_MOLAR_MASS
    if signal.is_density:
        in_cell = cell_molar_density(signal, means) or air.molar_density
        return PREFIX[density_prefix(gas)] * air.molar_density / in_cell
    of_air = air.dry_molar_density if signal.measure == "dry_mixing_ratio" else air.molar_density
    return PREFIX[amount_prefix(gas)] * of_air


def ambient_air(setup: Setup, means: Means, draft: Draft, flags: set[str]) -> Air:
    """A source that the station has but the period lacks is flagged; every source is stored."""
    kpa = _usable(means, "pressure", _USABLE_KPA)
    pressure_pa = pressure_at_altitude(setup.site.altitude_m) if kpa is None else 1000 * kpa
    probe = _usable(means, "air_temperature", _USABLE_DEGC)
    sonic = _usable(means, "ts", _USABLE_DEGC)
    celsius = next(value for value in (probe, sonic, _ASSUMED_DEGC) if value is not None)

    # Relative humidity needs a true temperature, and a sonic's may be off by degrees.
    analysers = [name for name in hygrometers(setup) if not setup.signals[name].krypton]
    sources = [*analysers, "relative_humidity"] if probe is None else ["relative_humidity", *analysers]
    humidity = next((name for name in sources if name in means), None)

    air = Air(celsius + ZERO_CELSIUS_K, pressure_pa)
    for _ in range(8 if humidity else 0):  # temperature and humidity each depend a little on the other
        if humidity in analysers:
            vapour = means[humidity] * mol_m3_per_unit(setup.signals[humidity], air, means)
            fraction = vapour / air.molar_density
        else:
            saturated = saturation_vapour_pressure(air.temperature_k) / pressure_pa
            fraction = min(means["relative_humidity"] / 100, 1.0) * saturated
        fraction = min(max(fraction, 0.0), _MOST_VAPOUR)
        from_sonic = probe is None and sonic is not None
        kelvin = (celsius + ZERO_CELSIUS_K) / (1 + SONIC_VAPOUR_FACTOR * fraction * from_sonic)
        air, before = Air(kelvin, pressure_pa, fraction * pressure_pa), air
        if air == before:
            break

    has_temperature = probe is not None or sonic is not None
    if kpa is None and "pressure" in setup.signals:
        flags.add("pressure_fallback")
    if probe is None and ("air_temperature" in setup.signals or not has_temperature):
        flags.add("temperature_fallback")
    if humidity != next((name for name in sources if name in setup.signals), None) or (
        "relative_humidity" in setup.signals and "relative_humidity" not in means
    ):
        flags.add("humidity_fallback")
    draft.update(
        air_pressure=pressure_pa / 1000,
        air_pressure_source="altitude" if kpa is None else "pressure",
        air_temperature=air.temperature_k - ZERO_CELSIUS_K if has_temperature else math.nan,
        air_temperature_source="air_temperature"
        if probe is not None
        else "ts"
        if has_temperature
        else "assumed",
        air_humidity=air.relative_humidity if humidity and has_temperature else math.nan,
        vapour_density=1000 * air.vapour_density if humidity else math.nan,
        air_humidity_source=humidity or "assumed",
        air_density=air.density,
        air_heat_capacity=air.heat_capacity,
    )
    return air


def concentration(name: str, setup: Setup, air: Air, means: Means) -> float:
    """mol/m³ in the ambient air. A GFAS has that of its reference, and a krypton that of `air`."""
    signal = setup.signals[name]
    if signal.krypton:
        return air.vapour_density / WATER_MOLAR_MASS or math.nan
    if signal.gfas:
        reference = signal.gfas.reference
        return concentration(reference, setup, air, means) if reference else math.nan
    return means.get(name, math.nan) * mol_m3_per_unit(signal, air, means)


def _usable(means: Means, name: str, limits: tuple[float, float]) -> float | None:
    value = means.get(name, math.nan)
    return value if limits[0] <= value <= limits[1] else None
