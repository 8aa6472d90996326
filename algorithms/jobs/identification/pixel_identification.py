"""Names one pixel after another, for the dock."""

from __future__ import annotations

import threading

from ...errors import HyperSiftError
from ...feedback import Feedback
from ...formats.libraries.reference_library import ReferenceLibrary
from ...formats.scenes.binning import binned_if_fine
from ...formats.scenes.scene import Scene
from ...numerics.identification.identifier import Identifier
from ..repair.scene_repair import mended, scene_health
from ..search.picked_pixels import pixel_names
from .identities import Identity, identities_on
from .scene_preparation import fit_for_naming, identifier_of


class PixelIdentifier:
    """This names a scene's pixels. It prepares itself when it is first asked."""

    def __init__(self, scene: Scene, keeps_faults: bool = False) -> None:
        self._given, self._keeps_faults, self._lock = scene, keeps_faults, threading.Lock()
        self._ready: tuple[Scene, Identifier] | None = None

    def name(self, row: int, column: int, feedback: Feedback) -> tuple[Scene, Identity]:
        """Return the scene on whose bands the pixel was named, and its identity."""
        with self._lock:
            if self._ready is None:
                scene = binned_if_fine(self._given, feedback)
                if not self._keeps_faults:
                    scene = mended(scene, scene_health(scene, feedback), denoise=True)
                scene = fit_for_naming(scene, feedback)
                self._ready = scene, identifier_of(scene, ReferenceLibrary(), feedback)
        scene, identifier = self._ready
        block = scene.pixel(row, column)
        if not block.valid.all():
            raise HyperSiftError("That pixel has no data, or is left out.")
        return scene, identities_on(identifier, pixel_names([(row, column)]), block.pixels)[0]
