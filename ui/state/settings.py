"""What the user has chosen in the dock, and how it is kept in the project."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any, Callable, TypeVar

from qgis.core import QgsProject

from ...algorithms.errors import HyperSiftError
from ...algorithms.numerics.detectors import DEFAULT_METHOD, method_named
from ...algorithms.numerics.detectors.method import Method
from ...algorithms.numerics.evaluation.threshold import FALSE_ALARM_RATE, check_rate
from ...algorithms.toolbox.parameters import tr
from .libraries import SpectrumKey

FORMAT = 2  # Raise it, and migrate in `settings_of`, when a field changes its meaning.
SCOPE = "HyperSift"
SCENE_OPTIONS = (
    "bands",
    "scale",
    "wavelengths",
    "quantity",
    "keeps_flagged",
    "keeps_faults",
    "area_layer",
    "mask_layer",
)
TARGET_FIELDS = {"targets", "rejects", "picks", "rejected_picks", "groups", "classes"}

Parsed = TypeVar("Parsed")
Pixel = tuple[int, int]  # Row and column.


@dataclass(frozen=True)
class Settings:
    """These are the user's choices in the dock. Layers are held by id. With `automatic`, τ, λ and share are unused."""

    scene_layer: str = ""
    targets: tuple[SpectrumKey, ...] = ()
    rejects: tuple[SpectrumKey, ...] = ()
    picks: tuple[Pixel, ...] = ()
    method: str = DEFAULT_METHOD.name
    automatic: bool = True
    tau: float | None = None
    lam: float | None = None
    share: float | None = None
    false_alarm_rate: float = FALSE_ALARM_RATE
    truth_layer: str = ""
    whiten: bool = False
    rejected_picks: tuple[Pixel, ...] = ()
    bands: str = ""
    scale: float | None = None
    wavelengths: str = ""
    quantity: str = ""
    area_layer: str = ""
    mask_layer: str = ""
    keeps_flagged: bool = False
    keeps_faults: bool = False
    counts: bool = False
    groups: tuple[str, ...] = ()  # The members of each among `targets` are one material.
    classes: tuple[tuple[int, int, str], ...] = ()  # The row, column and class of those `picks` that have one.

    @property
    def class_of(self) -> dict[Pixel, str]:
        return {(row, column): name for row, column, name in self.classes}

    @property
    def full_method(self) -> Method:
        method = method_named(self.method)
        if not method.solver:
            return method
        weights = {"tau": self.tau, "lam": self.lam, "share": self.share or method.solver.share}
        return method.configured(whiten=self.whiten, penalty=int(self.counts), **({} if self.automatic else weights))


def stored_settings(settings: Settings, project: QgsProject) -> dict[str, Any]:
    return {"format": FORMAT, **asdict(_with_paths(settings, lambda path: project_relative_path(path, project)))}


def settings_of(values: dict[str, Any], project: QgsProject) -> Settings:
    """Return the settings that a project stores, migrated from any earlier format."""
    if values["format"] > FORMAT:
        raise HyperSiftError(
            tr("This project's HyperSift settings come from a newer version. Update the plugin to use them.")
        )
    if values["format"] == 1:  # It could not whiten, and had no options for the scene.
        values = {"whiten": False, **values}
    known = {field.name: values[field.name] for field in fields(Settings) if field.name in values}
    for name in ("targets", "rejects", "picks", "rejected_picks"):
        known[name] = tuple((first, second) for first, second in known.get(name, ()))
    known["groups"] = tuple(map(str, known.get("groups", ())))
    known["classes"] = tuple((row, column, str(name)) for row, column, name in known.get("classes", ()))
    settings = _with_paths(Settings(**known), lambda path: absolute_path(path, project))
    check_rate(settings.false_alarm_rate)
    return settings if settings.full_method else Settings()


def write_entry(project: QgsProject, key: str, content: object) -> None:
    project.writeEntry(SCOPE, key, json.dumps(content))


def read_entry(project: QgsProject, key: str, parse: Callable[[Any], Parsed], nothing: Parsed) -> Parsed:
    text = project.readEntry(SCOPE, key)[0]
    try:
        return parse(json.loads(text)) if text else nothing
    except (ValueError, KeyError, TypeError, AttributeError):
        raise HyperSiftError(
            tr("This project's HyperSift settings are damaged. Choose the scene and the target again.")
        ) from None


def project_relative_path(path: str, project: QgsProject) -> str:
    """Return the path from the project's folder if it lies in there, so that the two can be moved together."""
    home = project.absolutePath()
    return f"./{Path(path).relative_to(home).as_posix()}" if home and Path(home) in Path(path).parents else path


def absolute_path(path: str, project: QgsProject) -> str:
    return str(Path(project.absolutePath(), path)) if path.startswith("./") else path


def _with_paths(settings: Settings, change: Callable[[str], str]) -> Settings:
    targets, rejects = (
        tuple((change(path), name) for path, name in each) for each in (settings.targets, settings.rejects)
    )
    return replace(settings, targets=targets, rejects=rejects, wavelengths=change(settings.wavelengths))
