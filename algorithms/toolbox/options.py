"""The memory budget and the number of threads, as set in Processing's options."""

from __future__ import annotations

from qgis.core import QgsSettings

from ..limits import Budget

OPTIONS = {
    "HYPERSIFT_MEMORY_MB": ("Memory budget for pixels (MB)", Budget().megabytes),
    "HYPERSIFT_THREADS": ("Threads", Budget().threads),
}


def budget() -> Budget:
    return Budget(*(_option(name, default) for name, (_, default) in OPTIONS.items()))


def _option(name: str, default: int) -> int:
    try:
        return max(int(float(QgsSettings().value(f"Processing/Configuration/{name}", default))), 1)
    except (TypeError, ValueError):
        return default
