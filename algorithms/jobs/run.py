"""What every job does around its work: stage the outputs, and record in them what made them."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ..errors import HyperSiftError
from ..feedback import Feedback
from ..formats.features import Features
from ..formats.grid import Grid
from ..formats.page import Page
from ..formats.raster_writer import Layout, RasterWriter
from ..formats.scene import Scene, SceneRequest, open_scene
from ..formats.staging import Staging
from ..limits import Budget
from ..numerics.blocks import Cube, Window, check_has_pixels
from ..numerics.decomposition import Summary
from ..version import VERSION

Images = Callable[[Window], Sequence[np.ndarray]]


class Run(ExitStack):
    """Use it in a `with`: the outputs appear only if the block ends without error or cancelling."""

    def __init__(
        self, tool: str, outputs: Iterable[str], feedback: Feedback, *requests: object, **settings: object
    ) -> None:
        super().__init__()
        self.tool, self.feedback = tool, feedback
        self.settings: dict[str, Any] = {}
        for request in requests:
            self.record(**flattened(request))
        self.record(**settings)
        self.staging = Staging(outputs)

    def __enter__(self) -> Run:
        self.staging.protect(
            value.source.split("|")[0] for value in self.settings.values() if isinstance(value, Features)
        )
        self.enter_context(self.staging)
        self.push(self._finish)
        return self

    def _finish(self, error: type[BaseException] | None, *_: object) -> None:
        """The last moment at which cancelling still leaves nothing."""
        if error is None:
            self.feedback.progress(1)

    def record(self, **settings: object) -> None:
        """Add to what the outputs say of their making. Empty settings are left out."""
        self.settings.update({name: value for name, value in settings.items() if value is not None and value != ""})

    def record_solution(self, summary: Summary) -> None:
        self.record(tau_used=summary.tau, lambda_used=summary.lam, gap=summary.gap)

    @property
    def metadata(self) -> dict[str, str]:
        settings = json.dumps(self.settings, ensure_ascii=False, default=str)
        return {"HYPERSIFT_VERSION": VERSION, "HYPERSIFT_TOOL": self.tool, "HYPERSIFT_SETTINGS": settings}

    def open_scene(self, request: SceneRequest) -> Scene:
        scene = self.enter_context(open_scene(request))
        self.staging.protect([*scene.source.files, request.wavelengths])
        self.feedback.note(f"{Path(scene.source.path).name}: {scene.description.summary()}.")
        for note in scene.description.notes:
            self.feedback.note(note)
        self.record(scale_used=scene.description.scale)
        return scene

    def scratch(self, name: str) -> str:
        """A path that lasts until the run ends."""
        return str(Path(self.enter_context(tempfile.TemporaryDirectory(prefix="hypersift")), name))

    def write_rasters(
        self, cube: Cube, grid: Grid, outputs: Sequence[tuple[str, Layout]], images: Images, feedback: Feedback
    ) -> list[str]:
        """Write `images` of every window, one for each output. Returns where they can be read until the run ends."""
        with ExitStack() as stack:
            writers = [
                stack.enter_context(RasterWriter(self.staging, path, grid, layout, self.metadata))
                for path, layout in outputs
            ]
            pixels = 0
            for window, parts in cube.scan(lambda window: (window, images(window)), feedback):
                pixels = pixels or np.count_nonzero(~np.isnan(parts[0]))
                for writer, part in zip(writers, parts):
                    writer.write(window, part)
        check_has_pixels(pixels)
        return [writer.path for writer in writers]

    def write_report(self, page: Page, output: str) -> None:
        page.heading("What was read and assumed")
        page.items(dict.fromkeys(self.feedback.log))
        page.heading("Settings")
        shown = (
            (name, "; ".join(value) if isinstance(value, list) else value) for name, value in self.settings.items()
        )
        page.table(("Setting", "Value"), [("tool", f"{self.tool}, HyperSift {VERSION}"), *shown])
        page.write(self.staging.path(output))


def check_any_output(**outputs: str) -> None:
    if not any(outputs.values()):
        raise HyperSiftError(
            f"No output was asked for, so there is nothing to do. Give at least one of {', '.join(outputs)}."
        )


def flattened(request: Any) -> dict[str, Any]:
    """The fields of a request, and of those within it, that bear on the result."""
    found: dict[str, Any] = {}
    for field in fields(request):
        value = getattr(request, field.name)
        if is_dataclass(value) and not isinstance(value, (Features, Budget)):
            found.update(flattened(value))
        elif not isinstance(value, Budget):
            found[{"path": "input", "name": "method", "lam": "lambda"}.get(field.name, field.name)] = value
    return found
