"""Stated limits on input, and the memory and threads that a run may use."""

from __future__ import annotations

import os
from dataclasses import dataclass, field

from .errors import HyperSiftError

MEGABYTE = 2**20


@dataclass(frozen=True)
class Limit:
    most: int
    unit: str
    cure: str

    def check(self, amount: float, subject: str) -> None:
        if amount > self.most:
            raise HyperSiftError(f"{subject} has {amount:,.0f} {self.unit}; the limit is {self.most:,}. {self.cure}")


FILE_SIZE = Limit(256, "MB in one library file", "Split the library into smaller files.")
UNPACKED_SIZE = Limit(1024, "MB when unpacked", "Unpack it and choose the folder that you need.")
LOADED_SIZE = Limit(2048, "MB that must be loaded whole", "Save it as .npy, as MATLAB 7.3 or as ENVI.")
FILES = Limit(50_000, "files in one folder or zip", "Choose a folder further down.")
SPECTRA = Limit(50_000, "spectra in one library", "Split the library into smaller files.")
ATOMS = Limit(5_000, "atoms", "Name fewer spectra in TARGETS, or pick fewer pixels in SAMPLES.")
PURSUIT_ATOMS = Limit(1_000, "atoms for SRBBH or Strategy one", "Choose fewer spectra, or use detect.")
REFERENCE = Limit(5_000, "spectra", "Choose a smaller library, such as one chapter of it.")
BANDS = Limit(4_096, "bands", "Resample the raster to fewer bands, and check that bands are its third axis.")
WINDOW = Limit(31, "pixels along a window's side", "Choose a smaller WINDOW.")
DETECTED_PIXELS = Limit(2_000_000, "pixels above the threshold", "Raise THRESHOLD or lower FALSE_ALARM_RATE.")


@dataclass(frozen=True)
class Budget:
    """A budget gives the memory for pixels, in MB, and the number of threads over blocks. Neither changes a result."""

    megabytes: int = 512
    threads: int = field(default_factory=lambda: min(os.cpu_count() or 1, 4))

    def __post_init__(self) -> None:
        if self.megabytes < 1 or self.threads < 1:
            raise HyperSiftError(
                f"The memory budget ({self.megabytes} MB) and the number of threads ({self.threads}) must be at least "
                "1."
            )

    def share(self, fraction: float) -> int:
        """Return that fraction of the memory, in bytes."""
        return int(self.megabytes * MEGABYTE * fraction)

    def check_fits(self, needed_bytes: float, subject: str, other_cure: str) -> None:
        """Refuse work that cannot be done in blocks, before it starts."""
        if needed_bytes > self.share(1):
            raise HyperSiftError(
                f"{subject} would need about {needed_bytes / MEGABYTE:,.0f} MB; "
                f"the memory budget is {self.megabytes:,} MB. Raise the budget (in QGIS: Settings > "
                f"Options > Processing > Providers > HyperSift), or {other_cure}."
            )
