"""Which of a folder's files are scenes, by their names."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..text.envi_header import data_names

_SUFFIXES = (".tif", ".tiff", ".vrt", ".jp2", ".img", ".bsq", ".bil", ".bip", ".nc", ".nc4", ".h5", ".he5", ".hdf5")
_MAYBE = (".mat", ".npy", ".npz", ".zip")  # These hold much else too.
# Libraries, side files, and the quick looks, masks and uncertainties that come with products.
_NOT_SCENES = re.compile(r"\.(sli|xml|ovr|msk|qml|sta|enp)$|-QL_|_RFLUNCERT_|_L2A_MASK_|^\.", re.I)


def may_be_scene(name: str) -> bool:
    return not _NOT_SCENES.search(name)


def is_doubtful(name: str) -> bool:
    return name.lower().endswith(_MAYBE)


def scenes_among(names: Sequence[str]) -> list[str]:
    described = {
        image for name in names if name.lower().endswith(".hdr") for image in data_names(name, list(names))[:1]
    }
    fit = sorted(filter(may_be_scene, names))
    sure = [name for name in fit if name in described or name.lower().endswith(_SUFFIXES)]
    return sure or [name for name in fit if is_doubtful(name)]
