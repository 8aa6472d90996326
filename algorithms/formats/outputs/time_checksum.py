"""A checksum in the time of a file that HyperSift wrote, which any change to the file breaks.

A CSV has no room for a checksum, and a file beside it would be litter. So the checksum goes into the last digits of
the file's time, which every program that saves the file overwrites. A copy that does not keep the time, or a drive
with coarse times such as FAT, breaks the stamp too: that costs a spare copy, and never the user's work.
"""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from ..paths import fingerprint

_TICK_NS, _TICKS = 100, 10**6  # Windows counts time in such ticks. The stamp moves a file's time by under 0.1 s.


def stamp_checksum(path: Path) -> None:
    """Mark the file as HyperSift's own, where the drive allows it."""
    with suppress(OSError):
        status = path.stat()
        os.utime(path, ns=(status.st_atime_ns, _stamped_time(path)))


def is_unedited(path: Path) -> bool:
    """Return whether the file is as HyperSift wrote it."""
    return path.stat().st_mtime_ns == _stamped_time(path)


def _stamped_time(path: Path) -> int:
    ticks = path.stat().st_mtime_ns // _TICK_NS
    return (ticks - ticks % _TICKS + int(fingerprint(path) or "0", 16) % _TICKS) * _TICK_NS
