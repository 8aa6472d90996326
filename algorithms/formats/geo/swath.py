"""A swath, whose lines and samples are the sensor's own, and the lookup table that puts it on a map."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


class Geolocation:
    """This holds the longitude and latitude of each pixel of a swath, with NaN where a pixel has none."""

    def __init__(self, longitudes: np.ndarray, latitudes: np.ndarray) -> None:
        with np.errstate(invalid="ignore"):
            self.is_known = (abs(latitudes) <= 90) & (longitudes >= -180) & (longitudes <= 360)
        self.is_known &= (longitudes != 0) | (latitudes != 0)
        known = np.flatnonzero(self.is_known)
        middle = known[len(known) // 2] if len(known) else 0
        # As offsets, Float32 holds them to millimetres, and they do not leap at 180 degrees.
        self._origin = np.array([longitudes.flat[middle], latitudes.flat[middle]], float)
        self._offsets = np.full((*latitudes.shape, 2), np.nan, np.float32)
        np.copyto(self._offsets[..., 0], wrapped(longitudes - self._origin[0]), "same_kind", self.is_known)
        np.copyto(self._offsets[..., 1], latitudes - self._origin[1], "same_kind", self.is_known)

    def at(self, pixels: np.ndarray) -> np.ndarray:
        """Return rows of longitude and latitude for pixels that are counted line by line."""
        degrees = self._offsets.reshape(-1, 2)[pixels] + self._origin
        degrees[..., 0] = wrapped(degrees[..., 0])
        return degrees


@dataclass(frozen=True, eq=False)
class Swath:
    """A swath is put on a map by a geometric lookup table (GLT).

    `pixels` has, for each pixel of the map, the swath's pixel there, counted line by line. It is -1 beside the swath.
    """

    shape: tuple[int, int]
    pixels: np.ndarray
    degrees: Geolocation | None = None

    def lines_and_samples(self, rows: np.ndarray | slice, columns: np.ndarray | slice) -> tuple[np.ndarray, np.ndarray]:
        """Return the sensor's own line and column under these pixels of the map; -1 beside the swath."""
        pixels = self.pixels[rows, columns]
        return pixels // self.shape[1], np.where(pixels < 0, -1, pixels % self.shape[1])

    def on_map(self, image: np.ndarray) -> np.ndarray:
        """Return an image of the swath as one of the map, with zero beside the swath."""
        return np.append(image.ravel(), np.zeros(1, image.dtype))[self.pixels]

    @property
    def unseen(self) -> int:
        """Return the number of the swath's pixels that are on no pixel of the map."""
        is_seen = np.zeros(self.shape[0] * self.shape[1] + 1, bool)
        is_seen[self.pixels] = True
        return int(np.count_nonzero(~is_seen[:-1]))


def wrapped(longitudes: np.ndarray) -> np.ndarray:
    """Return the longitudes from -180 to 180 degrees."""
    with np.errstate(invalid="ignore"):
        return np.where(abs(longitudes) > 180, (longitudes + 180) % 360 - 180, longitudes)
