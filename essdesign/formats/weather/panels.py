"""The AC output of a unit of DC capacity on a fixed plane, with PVWatts' standard module. This imports pvlib."""

import numpy as np
from pvlib import iam, inverter, pvsystem, temperature

from essdesign.formats.series.types import Floats, Panels
from essdesign.formats.weather.sky import Sky

_POWER_PER_DEGREE = -0.0037
_NOMINAL_CELL_TEMPERATURE = 45  # °C, on an open rack
_MODULE_EFFICIENCY = 0.19
_INVERTER_EFFICIENCY = 0.96
_COATING = 1.3  # the refractive index of the glass's anti-reflective layer


def ac_output(panels: Panels, sky: Sky, air_temperature: Floats, wind: Floats) -> Floats:
    tilt = panels.tilt_deg
    beam, diffuse, ground = sky.on_plane(tilt, panels.azimuth_deg)
    # Brandemuehl and Beckman's angles, at which a beam would pass the glass as the sky's and the ground's light do.
    angles = (
        sky.incidence(tilt, panels.azimuth_deg),
        59.7 - 0.1388 * tilt + 0.001497 * tilt**2,
        90 - 0.5788 * tilt + 0.002693 * tilt**2,
    )
    absorbed = sum(
        light * iam.physical(angle, n_ar=_COATING) for light, angle in zip((beam, diffuse, ground), angles, strict=True)
    )
    cell = temperature.noct_sam(
        beam + diffuse + ground, air_temperature, wind, _NOMINAL_CELL_TEMPERATURE, _MODULE_EFFICIENCY
    )
    dc = pvsystem.pvwatts_dc(absorbed, cell, 1.0, _POWER_PER_DEGREE) * (1 - panels.losses)
    ac = inverter.pvwatts(dc, 1 / panels.dc_ac_ratio / _INVERTER_EFFICIENCY, _INVERTER_EFFICIENCY)
    return np.where(np.isnan(dc), np.nan, ac)
