"""Longitude and latitude as metres east and north."""

import numpy as np

from bridge.aliases import FloatArray
from bridge.tracks.columns import Rows, keep
from bridge.tracks.options import ReadOptions
from bridge.tracks.source import Notes

_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.694_379_990e-3  # WGS 84
_WIDE = 1e6  # m from the origin, where distances across the radius are 0.4% too long
_BLOCK = 2**18  # rows


def to_metres(
    rows: Rows, options: ReadOptions, notes: Notes, origin: tuple[float, float] | None
) -> tuple[float, float] | None:
    """Project the rows if they are in degrees, and return the longitude and latitude of (0, 0)."""
    columns = rows.columns
    if options.scale:
        return None
    if not rows.longitude:
        if not (rows.unit or options.unit) and _like_degrees(columns["x"], columns["y"]):
            notes.remark(
                "x and y look like degrees. If they are, give --columns "
                "longitude=NAME,latitude=NAME; if not, --scale 1."
            )
        return None
    axes = "xy" if rows.longitude == "x" else "yx"
    beyond = (np.abs(columns[axes[0]]) > 360) | (np.abs(columns[axes[1]]) > 90)
    if beyond.sum() > max(1, len(beyond) / 10) or beyond.all():
        notes.remark(
            "Its longitudes or latitudes are out of range, so they were not turned into metres."
        )
        return None
    notes.drop("positions whose longitude or latitude is out of range", beyond.sum())
    keep(columns, ~beyond)
    east, north = (columns[axis] for axis in axes)
    origin = origin or _middle(east[:: len(east) // _BLOCK + 1], north[:: len(east) // _BLOCK + 1])
    for start in range(0, len(east), _BLOCK):
        part = slice(start, start + _BLOCK)
        east[part], north[part] = project(east[part], north[part], origin)
    columns["x"], columns["y"], rows.unit = east, north, "m"
    notes.remark(
        f"Degrees were turned into metres east and north of longitude {origin[0]:.6f} and latitude "
        f"{origin[1]:.6f}; --scale 1 (scale=1) leaves them as they are."
    )
    if (reach := max(np.abs(east).max(), np.abs(north).max())) > _WIDE:
        notes.remark(f"The tracks reach {reach / 1000:,.0f} km from there, so the map distorts.")
    if [columns.pop(role) for role in ("vx", "vy", "vz") if role in columns]:
        notes.remark("The stored velocities were left out, as they may be in degrees too.")
    return origin


def project(
    longitude: FloatArray, latitude: FloatArray, origin: tuple[float, float]
) -> tuple[FloatArray, FloatArray]:
    """Onto the plane that touches the ellipsoid at ``origin``, keeping distances from there."""
    tilt = np.radians(origin[1])
    out, east, polar = _from_centre(np.radians(longitude - origin[0]), np.radians(latitude))
    home = _from_centre(np.zeros(1), np.full(1, tilt))
    out, polar = out - home[0], polar - home[2]
    north, up = polar * np.cos(tilt) - out * np.sin(tilt), polar * np.sin(tilt) + out * np.cos(tilt)
    angle = np.arctan2(np.hypot(east, north), _RADIUS + up)
    stretch = 1 / np.sinc(angle / np.pi)  # the arc over its shadow
    return east * stretch, north * stretch


def _from_centre(longitude: FloatArray, latitude: FloatArray) -> tuple[FloatArray, ...]:
    normal = _RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    ring = normal * np.cos(latitude)
    polar = normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return ring * np.cos(longitude), ring * np.sin(longitude), polar


def _middle(longitude: FloatArray, latitude: FloatArray) -> tuple[float, float]:
    """By medians, which stray fixes do not move, and across the date line."""
    near = np.angle(np.exp(1j * np.radians(longitude)).sum(), deg=True)
    middle = near + np.median((longitude - near + 180) % 360 - 180)
    return round(float(middle), 6), round(float(np.median(latitude)), 6)


def _like_degrees(x: FloatArray, y: FloatArray) -> bool:
    """A patch of less than a few kilometres, far from both axes."""
    if len(x) < 10 or not (0.5 < abs(x[0]) <= 180 and 0.5 < abs(y[0]) <= 90):
        return False
    return bool(0 < np.ptp(x) < 0.05 and 0 < np.ptp(y) < 0.05)
