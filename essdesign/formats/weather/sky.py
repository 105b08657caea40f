"""Where the sun stands in each step, and how its light divides into beam and diffuse. This imports pvlib."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from pvlib import irradiance, solarposition

from essdesign._errors import InputError
from essdesign.formats.series.summary import duration_text
from essdesign.formats.series.types import DAY, Floats, Remarks
from essdesign.formats.series.zones import fixed_zone
from essdesign.formats.weather.read import Weather
from essdesign.formats.weather.site import Site

_ALBEDO = 0.2
_GRAZING = 0.065  # the cosine below which a beam cannot be told from what it gives a plane, as in pvlib's models
_ROWS_JUDGED = 1500


@dataclass(frozen=True, eq=False)
class Sky(Remarks):
    """Light is in W/m², and angles are in degrees."""

    moment: float  # seconds into each step for which its light stands
    zenith: Floats
    azimuth: Floats
    day: Floats  # of the year
    albedo: Floats
    ghi: Floats
    dni: Floats
    dhi: Floats

    def incidence(self, tilt: float, azimuth: float) -> Floats:
        return irradiance.aoi(tilt, azimuth, self.zenith, self.azimuth)

    def on_plane(self, tilt: float, azimuth: float) -> tuple[Floats, Floats, Floats]:
        """The beam, the Perez sky, and what the ground reflects."""
        light = self.dni, self.ghi, self.dhi, irradiance.get_extra_radiation(self.day)
        with np.errstate(divide="ignore", invalid="ignore"):
            parts = irradiance.get_total_irradiance(
                tilt, azimuth, self.zenith, self.azimuth, *light, albedo=self.albedo, model="perez"
            )
        # The Perez sky has no value with no diffuse light, and none in twilight, when the sky is taken as even.
        sky = np.where(
            (self.zenith < 90) & (self.dhi > 0), parts["poa_sky_diffuse"], irradiance.isotropic(tilt, self.dhi)
        )
        return parts["poa_direct"], sky, parts["poa_ground_diffuse"]


def sky_of(weather: Weather) -> Sky:
    step, site, columns = weather.step, weather.site, weather.columns
    starts = weather.start + np.arange(len(weather.steps.values), dtype=np.float64) * step
    unknown = np.full(len(starts), np.nan)
    ghi, dni, dhi = (columns.get(name, unknown).clip(0) for name in ("ghi", "dni", "dhi"))
    moment, remarks = _moment(weather, starts, ghi - dhi, dni)
    times = _lit_middles(site, starts, step) if moment is None else starts + moment
    zenith, azimuth = _sun(site, times)
    albedo = columns.get("albedo", unknown)
    albedo = np.where((albedo > 0) & (albedo < 1), albedo, _ALBEDO)
    day = _index(times).day_of_year.to_numpy(np.float64)
    sky = Sky(step / 2 if moment is None else moment, zenith, azimuth, day, albedo, ghi, dni, dhi)
    sky = sky.noting(*remarks.notes).doubting(*remarks.doubts)
    if site.plane is None:
        _refuse_light_at_night(weather, zenith, np.fmax(ghi, dhi))
        return _completed(sky)
    beam = columns.get("beam_in_plane", unknown)
    total = columns.get("in_plane", beam + columns.get("sky_in_plane", unknown) + columns.get("ground_in_plane", 0))
    _refuse_light_at_night(weather, zenith, total)
    return _behind(sky, site.plane, total.clip(0), beam.clip(0))


def _index(times: Floats) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(times.round().astype(np.int64).astype("datetime64[s]"), tz="UTC")


def _sun(site: Site, times: Floats) -> tuple[Floats, Floats]:
    place = solarposition.spa_python(_index(times), site.latitude, site.longitude)
    return place["apparent_zenith"].to_numpy(), place["azimuth"].to_numpy()


def _lit_middles(site: Site, starts: Floats, step: int) -> Floats:
    """The middle of each step, or of the part of it after sunrise or before sunset."""
    height = 90 - _sun(site, np.append(starts, starts[-1] + step))[0]
    first, last = height[:-1], height[1:]
    crossing = np.divide(first, first - last, out=np.zeros(len(starts)), where=first * last < 0)
    return starts + step * np.where(first * last < 0, (crossing + (last > 0)) / 2, 0.5)


def _moment(weather: Weather, starts: Floats, beam: Floats, dni: Floats) -> tuple[float | None, Remarks]:
    """When in its step a row's light was taken, or None for a mean. A file that has been through other programs may
    not keep to its stamps. GHI - DHI = DNI cos(zenith) holds only at the true time, and so shows it."""
    step, site = weather.step, weather.site
    stated = step / 2 if weather.moment is None else weather.moment
    rows = np.flatnonzero((dni > 100) & (beam > 0))
    if len(rows) < 24:
        return weather.moment, Remarks()
    rows = rows[:: len(rows) // _ROWS_JUDGED + 1]
    times, shifts = _index(starts[rows] + stated), np.arange(-36, 37) * 300
    day = times.day_of_year.to_numpy()
    angle = solarposition.hour_angle(times, site.longitude, solarposition.equation_of_time_spencer71(day))
    zenith = solarposition.solar_zenith_analytical(
        np.radians(site.latitude),
        np.radians(np.asarray(angle) + shifts[:, None] * 360 / DAY),
        solarposition.declination_spencer71(day),
    )
    misfit = np.abs(dni[rows] * np.cos(zenith).clip(0) - beam[rows]).mean(axis=1)
    shift = int(shifts[misfit.argmin()])
    if abs(shift) < 600 or misfit.min() > misfit[shifts == 0][0] / 2:
        return weather.moment, Remarks()
    told = f"its light fits the sun of {duration_text(abs(shift))} {'after' if shift > 0 else 'before'} its rows' times"
    if abs(shift) > 2400:
        return weather.moment, Remarks(doubts=(f"{told}. Check the time zone and the longitude in its first lines",))
    return None if stated + shift == step / 2 else stated + shift, Remarks(notes=(f"{told}, and is taken so",))


def _refuse_light_at_night(weather: Weather, zenith: Floats, light: Floats) -> None:
    if not np.nansum(light) > 0:
        raise InputError("it has no sunlight in any row.", weather.steps.place)
    if (share := np.nansum(light[zenith > 96]) / np.nansum(light)) > 0.05:
        site = weather.site
        raise InputError(
            f"{share:.0%} of its sunlight comes when it is night at {site.text}, with its times in "
            f"{fixed_zone(site.rows_offset).name}. Check the time zone, latitude and longitude in its first lines: "
            "south and west are negative.",
            weather.steps.place,
        )


def _completed(sky: Sky) -> Sky:
    """Any two of GHI, DNI and DHI give the third, and GHI alone gives an estimate of both."""
    cosine = np.cos(np.radians(sky.zenith)).clip(0)
    ghi = np.where(np.isnan(sky.ghi), sky.dni * cosine + sky.dhi, sky.ghi)
    ghi = np.where(np.isnan(ghi) & (sky.zenith > 90), 0.0, ghi)
    dni = np.where(np.isnan(sky.dni), _normal((ghi - sky.dhi).clip(0), cosine, 0.0), sky.dni)
    if (np.isnan(dni) & (ghi > 0)).sum() > 0.03 * (ghi > 0).sum():
        sky = sky.doubting("it lacks DNI and DHI, so they are estimated from GHI. A download with them is more exact")
    whole = _divided(sky, ghi, np.where(np.isnan(sky.dhi + sky.dni + sky.ghi) & (cosine == 0), 0.0, dni))
    return replace(whole, dhi=np.where(np.isnan(sky.dhi), whole.dhi, sky.dhi))


def _normal(beam: Floats, cosine: Floats, otherwise: float) -> Floats:
    """DNI, from the beam on a plane."""
    return np.where(cosine > _GRAZING, beam / cosine.clip(_GRAZING), otherwise)


def _divided(sky: Sky, ghi: Floats, dni: Floats) -> Sky:
    """With this GHI. Where the DNI is not known, it is by the Erbs model."""
    dni = np.where(np.isnan(dni), irradiance.erbs(ghi, sky.zenith, sky.day)["dni"], dni)
    return replace(sky, ghi=ghi, dni=dni, dhi=(ghi - dni * np.cos(np.radians(sky.zenith)).clip(0)).clip(0))


def _behind(sky: Sky, plane: tuple[float, float], total: Floats, beam: Floats) -> Sky:
    """The sky that gives a plane this light, by bisection. pvlib's own search takes the rows one by one."""
    dni = _normal(beam, np.cos(np.radians(sky.incidence(*plane))), np.nan)
    low = np.zeros(len(total))
    high = irradiance.get_extra_radiation(sky.day) * np.cos(np.radians(sky.zenith)).clip(_GRAZING) + 50
    for _ in range(13):
        middle = (low + high) / 2
        too_bright = ~(sum(_divided(sky, middle, dni).on_plane(*plane)) < total)
        low, high = np.where(too_bright, low, middle), np.where(too_bright, middle, high)
    return _divided(sky, np.where(np.isnan(total) & (sky.zenith < 90), np.nan, low), dni)
