"""HyperSift finds a known material in a hyperspectral image.

The functions on arrays need only NumPy; those on files need GDAL too. Examples that name simulated_scene.tif run in
the folder that `hypersift demo` writes.
"""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .algorithms.errors import HyperSiftError
from .algorithms.feedback import python_warnings
from .algorithms.formats.libraries import read_library
from .algorithms.formats.libraries.material import Material
from .algorithms.formats.libraries.spectrum import Spectrum
from .algorithms.formats.scenes.quantity import quantity_named
from .algorithms.jobs.identification.array_identification import identify, map_materials
from .algorithms.jobs.repair.array_repair import repair
from .algorithms.jobs.search.array_search import background_model, detect
from .algorithms.jobs.unmixing.array_unmixing import endmembers, mnf, unmix
from .algorithms.numerics.arrays import classical, decompose, mean_power, srbbh, strategy_one, strategy_two
from .algorithms.numerics.background.background_model import BackgroundModel
from .algorithms.numerics.detectors import DEFAULT_METHOD, method_named
from .algorithms.numerics.evaluation.threshold import FALSE_ALARM_RATE
from .algorithms.version import VERSION as __version__

if TYPE_CHECKING:
    from .algorithms.formats.scenes.scene import Scene
    from .algorithms.jobs.search.record import Record

__all__ = [
    "BackgroundModel",
    "HyperSiftError",
    "Material",
    "Spectrum",
    "__version__",
    "background_model",
    "classical",
    "decompose",
    "detect",
    "endmembers",
    "identify",
    "map_materials",
    "mean_power",
    "mnf",
    "open_scene",
    "read_library",
    "repair",
    "search",
    "srbbh",
    "strategy_one",
    "strategy_two",
    "unmix",
]


def open_scene(
    path: str | os.PathLike[str],
    bands: str = "",
    scale: float | None = None,
    wavelengths: str = "",
    mask: str | os.PathLike[str] = "",
    quality: int | str = 0,
    repair: bool | int | str = "never",
) -> Scene:
    """Open a raster or a sensor product as reflectance on its good bands.

    Parameters
    ----------
    path : path
        The image, its header, or the product as it was delivered.
    bands : str
        Numbers from 1, as "5-103, 114-147", or wavelengths, as "2000-2450 nm". Empty: all good bands.
    scale : float, optional
        The divisor from stored values to reflectance, such as 10000. Left out: as the file states or suggests.
    wavelengths : path
        A text file or ENVI header with one centre for each band, in nm or µm, in place of the raster's own.
    mask : path
        A raster on any grid that overlaps the scene. Pixels where it is not 0 are left out.
    quality : int or str
        0 or "mask" leaves out what the product flags as cloud, cirrus, cloud shadow or bad; 1 or "keep" keeps it.
    repair : bool, int or str
        "auto", True or 0 mends the scene as the repair tool does. "never", False or 1 gives the file's own values.

    Returns
    -------
    Scene

    Examples
    --------
    >>> import hypersift
    >>> with hypersift.open_scene("simulated_scene.tif", bands="2000-2450 nm") as scene:
    ...     scene.to_array().shape
    (200, 250, 46)
    """
    from .algorithms.formats.scenes import request, scene  # Here, since the functions on arrays need no GDAL.
    from .algorithms.jobs.repair.diagnosis import report_health
    from .algorithms.jobs.repair.scene_repair import mended, scene_health

    masks = request.masking(os.fspath(mask), quality)
    opened = scene.open_scene(request.SceneRequest(os.fspath(path), bands, scale, os.fspath(wavelengths), **masks))
    opened.description.report(feedback := python_warnings())
    if request.keeps_faults(repair):
        return opened
    report_health(health := scene_health(opened, feedback), True, feedback)
    return mended(opened, health, denoise=True)


def search(
    path: str | os.PathLike[str],
    targets: str | Material | Iterable[Material] = "",
    *,
    library: str | os.PathLike[str] = "",
    reject: str = "",
    reference: str | os.PathLike[str] = "",
    method: str = DEFAULT_METHOD.name,
    false_alarm_rate: float = FALSE_ALARM_RATE,
    bands: str = "",
    scale: float | None = None,
    wavelengths: str | os.PathLike[str] = "",
    score: str | os.PathLike[str] = "",
    fill: str | os.PathLike[str] = "",
    detections: str | os.PathLike[str] = "",
    report: str | os.PathLike[str] = "",
    scores: str | os.PathLike[str] = "",
    quantity: str = "",
    mask: str | os.PathLike[str] = "",
    quality: int | str = 0,
    limit: str | os.PathLike[str] = "",
    repair: bool | int | str = "auto",
    fills: str | os.PathLike[str] = "",
    sites: str | os.PathLike[str] = "",
    **settings: Any,
) -> Record:
    """Search a scene for materials, as the tools, the survey and the dock do.

    Parameters
    ----------
    path : path
        The scene, as `open_scene` takes it.
    targets : str, Material or several of them
        Names in the library, separated by ";", or materials of your own. Empty: all of `library`.
    library : path
        A file, folder or zip of spectra. Empty: the built-in library.
    reject : str
        Names of look-alikes in the library, separated by ";".
    reference : path
        The library whose materials compete to explain each detection. Empty: the built-in one.
    method : str
        detect, strategyone, strategytwo, ace, mf, cem, sam, kelly, osp, tcimf, rx, mtmf or sid.
    false_alarm_rate : float
        The share of background pixels allowed above the threshold, between 0 and 1.
    bands, scale, wavelengths, mask, quality
        As in `open_scene`.
    score, fill, detections, report : path
        Files to write: two GeoTIFFs, a vector file and an HTML page. An empty one is not written.
    scores : path
        A GeoTIFF with a named band for each material. `score` has the greatest of them.
    quantity : str
        "reflectance" or "radiance", which stands for counts too. Empty: judged from the file.
    limit : path
        A GeoTIFF with a band for each material: the least fill that would have been confirmed; above 1 if none would.
    repair : bool, int or str
        With "auto", True or 0, detect mends what the scene needs. With "never", False or 1 it only warns.
    fills, sites : path
        A GeoTIFF with each material's fill, and a vector file of each one's best places to visit.
    **settings
        The method's own, named as in `strategy_one`. One that the method cannot use is refused.

    Returns
    -------
    Record

    Examples
    --------
    >>> import hypersift
    >>> record = hypersift.search("simulated_scene.tif", "buddingtonite", detections="found.gpkg")
    >>> len(record.confirmed) > 15
    True
    """
    from .algorithms.formats.scenes.request import SceneRequest, keeps_faults, masking
    from .algorithms.jobs.search import outputs, pipeline, query

    feedback, chosen = python_warnings(), method_named(method, **settings)
    names = query.TargetRequest(os.fspath(library), reject=reject, reference=os.fspath(reference))
    if isinstance(targets, str):
        wanted = query.read_query(replace(names, targets=targets), feedback)
    else:
        wanted = query.query_for([targets] if isinstance(targets, Material) else list(targets), names, feedback)
    options = {"quantity": quantity_named(quantity), **masking(os.fspath(mask), quality)}
    request = SceneRequest(
        os.fspath(path), bands, scale, os.fspath(wavelengths), keeps_faults=keeps_faults(repair), **options
    )
    paths = outputs.Outputs(
        *(os.fspath(each) for each in (score, fill, detections, report, scores, limit, fills, sites))
    )
    return pipeline.search(request, wanted, chosen, paths, feedback, false_alarm_rate)


def classFactory(iface: Any) -> Any:
    """QGIS calls this to load the plugin."""
    from .plugin.plugin import HyperSiftPlugin

    return HyperSiftPlugin(iface)
