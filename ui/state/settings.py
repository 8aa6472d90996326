"""What the user has chosen in the dock, and how it is kept in the project."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, fields
from typing import Any

from qgis.core import QgsProject

from ...algorithms.errors import HyperSiftError
from ...algorithms.numerics.detectors import DEFAULT_METHOD, method_named
from ...algorithms.numerics.detectors.method import Method
from ...algorithms.numerics.evaluation.threshold import FALSE_ALARM_RATE, check_rate
from ...algorithms.toolbox.parameters import tr
from .libraries import Choice

FORMAT = 1  # Raise it, and migrate in `load_settings`, when a field changes its meaning.
PROJECT_KEY = "HyperSift", "dock"


@dataclass(frozen=True)
class Settings:
    """Layers are held by id, and picks as (row, column). With `automatic`, τ, λ and share are unused."""

    scene_layer: str = ""
    targets: tuple[Choice, ...] = ()
    rejects: tuple[Choice, ...] = ()
    picks: tuple[tuple[int, int], ...] = ()
    method: str = DEFAULT_METHOD.name
    whiten: bool = True
    automatic: bool = True
    tau: float | None = None
    lam: float | None = None
    share: float | None = None
    false_alarm_rate: float = FALSE_ALARM_RATE
    truth_layer: str = ""

    @property
    def full_method(self) -> Method:
        method = method_named(self.method)
        if not method.solver:
            return method
        weights = (
            {} if self.automatic else {"tau": self.tau, "lam": self.lam, "share": self.share or method.solver.share}
        )
        return method.configured(whiten=self.whiten, **weights)


def save_settings(settings: Settings, project: QgsProject) -> None:
    project.writeEntry(*PROJECT_KEY, json.dumps({"format": FORMAT, **asdict(settings)}))


def load_settings(project: QgsProject) -> Settings:
    text, found = project.readEntry(*PROJECT_KEY)
    if not found or not text:
        return Settings()
    try:
        stored: dict[str, Any] = json.loads(text)
        if stored["format"] > FORMAT:
            raise HyperSiftError(
                tr("This project's HyperSift settings come from a newer version. Update the plugin to use them.")
            )
        stored.setdefault("whiten", False)  # The first release could not whiten.
        values = {field.name: stored[field.name] for field in fields(Settings) if field.name in stored}
        values.update(
            {
                name: tuple((first, second) for first, second in values.get(name, ()))
                for name in ("targets", "rejects", "picks")
            }
        )
        settings = Settings(**values)
        check_rate(settings.false_alarm_rate)
        return settings if settings.full_method else Settings()
    except (ValueError, KeyError, TypeError):
        raise HyperSiftError(
            tr("This project's HyperSift settings are damaged. Choose the scene and the target again.")
        ) from None
