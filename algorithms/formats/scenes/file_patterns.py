"""Which of a folder's files are scenes, by their names."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence

from ..text.envi_header import data_names

_RASTERS = (".tif", ".tiff", ".geotiff", ".vrt", ".jp2", ".img", ".bsq", ".bil", ".bip", ".cub", ".qub")
_SUFFIXES = (*_RASTERS, ".nc", ".nc4", ".h5", ".he5", ".hdf5", ".l1r")
ARCHIVES = (".zip", ".tar", ".tar.gz", ".tgz")
_ARRAYS_AND_ARCHIVES = (".mat", ".npy", ".npz", *ARCHIVES)  # These hold much else too.
_SIDE_FILES = r"\.(sli|xml|ovr|msk|qml|sta|enp|flags\.tif)$|^\."
# The quick looks, masks, geometry and uncertainties that come with products.
_COMPANIONS = re.compile(
    r"-QL_|_RFLUNCERT_|_L2A_MASK_|_L1B_OBS_|EMIT_L2B_|^(AV\d|ang|prm|emit|f\d{6}|m3).*_(obs|loc|igm|glt|uncert|unc)([_.]|$)",
    re.I,
)
EMIT_GRANULE = re.compile(r"EMIT_L\d\w_[A-Z]+_\d+_(\d{8}T\d{6})", re.I)
HYPERION_BAND = re.compile(r"(EO1H\w+?)_B(\d{3})(_\w+)?\.tiff?", re.I)
_FEWEST_BAND_FILES = 16


def is_companion(name: str) -> bool:
    """Return whether a file is named as one that comes with a product, and holds no spectra."""
    return bool(_COMPANIONS.search(name))


def may_be_scene(name: str) -> bool:
    return not (re.search(_SIDE_FILES, name, re.I) or is_companion(name))


def is_array_or_archive(name: str) -> bool:
    return name.lower().endswith(_ARRAYS_AND_ARCHIVES)


def scenes_among(names: Sequence[str]) -> list[str]:
    """Return the names of the scenes. The first band of a Hyperion scene stands for all."""
    described = {
        image for name in names if name.lower().endswith(".hdr") for image in data_names(name, list(names))[:1]
    }
    fit = sorted(filter(may_be_scene, names))
    sure = [name for name in fit if name in described or name.lower().endswith(_SUFFIXES)]
    firsts = {scene_of(name): name for name in reversed(sure)}
    return sorted(firsts.values()) or [name for name in fit if is_array_or_archive(name)]


def scene_of(name: str) -> str:
    """Return what the files of one scene have in common: their name, or for Hyperion's bands the scene's id."""
    return match[1] if (match := HYPERION_BAND.fullmatch(name)) else name


def band_files(names: Sequence[str]) -> list[str]:
    """Return, in order, the rasters whose names differ only by a band's number or wavelength, if they are many."""
    series = defaultdict(list)
    for name in (name for name in names if may_be_scene(name) and name.lower().endswith(_SUFFIXES)):
        if match := re.fullmatch(
            r"(.*?(?:(?<![a-z])b|band)[ _-]?|.*?(?=[\d.]+[ _]?nm))(\d+(?:\.\d+)?)(\D.*)", name, re.I
        ):
            series[match[1], match[3]].append((float(match[2]), name))
    numbered: list[tuple[float, str]] = max(series.values(), key=len, default=[])
    longest = [name for _, name in sorted(numbered)]
    is_hyperion = longest and HYPERION_BAND.fullmatch(longest[0])
    return longest if len(longest) >= _FEWEST_BAND_FILES or is_hyperion else []
