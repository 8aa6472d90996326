"""What a survey does in every scene, and how to tell it from what earlier runs did."""

from __future__ import annotations

import hashlib
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Union

from ...feedback import Feedback
from ...formats.libraries.library import search_key
from ...formats.libraries.reference import ReferenceLibrary
from ...formats.libraries.spectrum import Spectrum
from ...formats.scenes.request import SceneRequest
from ...formats.scenes.scene import Scene
from ...numerics.decomposition.srbbh import Neighbourhood
from ...numerics.detectors.method import Method
from ...version import VERSION
from ..naming.mapping import MapOutputs, map_scene
from ..search.detections import Detection
from ..search.outputs import Outputs
from ..search.pipeline import search
from ..search.query import Query

# How the names of a scene's files end.
SCORE = "_score.tif"
MAPS = ("_materials.tif", "_second.tif", "_iron.tif", "_fit.tif", "_depth.tif", "_inventory.csv", "_report.html")


class Search(NamedTuple):
    """`spectra` is a digest of their values, and `digest` one of all that bears on the result."""

    targets: str
    library: str
    method: str
    spectra: str
    digest: str

    def is_version_of(self, other: Search) -> bool:
        """Whether it looks for the same thing in the same way, so that its results replace the other's."""
        named_alike = (search_key(self.targets), self.library) == (search_key(other.targets), other.library)
        return self.method == other.method and (named_alike or self.spectra == other.spectra)


class Done(NamedTuple):
    """What a plan did in one scene. `figures` are fields of its Outcome."""

    scene: Scene
    figures: dict[str, Any]
    detections: Sequence[Detection] = ()


@dataclass(frozen=True)
class SearchPlan:
    query: Query
    method: Method
    rate: float
    quantity: str = ""
    version: str = VERSION
    endings: ClassVar[tuple[str, ...]] = (SCORE,)

    @cached_property
    def search(self) -> Search:
        request = self.query.request
        library = os.path.abspath(request.library) if request.library else ""
        rivals = [*self.query.reference.spectra, *self.query.others.spectra]
        names = [each.name for each in self.query.materials] + [each.material for each in rivals]
        digest = _digest(f"{self.digest(self.version)} {self.method.settings} {self.quantity} {names}", rivals)
        return Search(request.targets, library, self.method.name, _digest("", self.query.spectra), digest)

    @property
    def files(self) -> Sequence[str]:
        return self.query.files

    def run(self, request: SceneRequest, paths: Sequence[str], feedback: Feedback) -> Done:
        record = search(request, self.query, self.method, Outputs(*paths), feedback, self.rate)
        regions = [detection.region for detection in record.detections]
        figures = {
            "threshold": record.threshold,
            "detections": len(regions),
            "pixels": sum(region.pixels for region in regions),
            "peak_score": max((region.peak for region in regions), default=math.nan),
            "verdict": record.verdict,
            "confirmed": len(record.confirmed),
        }
        return Done(record.scene, figures, record.detections)

    def digest(self, version: str) -> str:
        # Records of format 1 fix this spelling.
        method = f"Method(name={self.method.name!r}, weights=None, neighbourhood={Neighbourhood()!r})"
        settings = f"({method}, {self.rate!r}, {version!r}, {len(self.query.spectra)})"
        return _digest(settings, self.query.spectra + self.query.rejected)


@dataclass(frozen=True)
class MapPlan:
    reference: ReferenceLibrary
    quantity: str = ""
    version: str = VERSION
    endings: ClassVar[tuple[str, ...]] = MAPS

    @cached_property
    def search(self) -> Search:
        library, spectra = self.reference.path and os.path.abspath(self.reference.path), self.reference.spectra
        return Search("", library, "mapmaterials", _digest("", spectra), self.digest(self.version))

    @property
    def files(self) -> Sequence[str]:
        return self.reference.files

    def run(self, request: SceneRequest, paths: Sequence[str], feedback: Feedback) -> Done:
        inventory = map_scene(request, self.reference, MapOutputs(*paths), feedback)
        return Done(inventory.scene, {"pixels": inventory.pixels, "verdict": inventory.summary})

    def digest(self, version: str) -> str:
        return _digest(
            f"{version} {self.quantity} {[spectrum.material for spectrum in self.reference.spectra]}",
            self.reference.spectra,
        )


Plan = Union[SearchPlan, MapPlan]


def _digest(settings: str, spectra: Sequence[Spectrum]) -> str:
    digest = hashlib.sha256(settings.encode())
    for spectrum in spectra:
        digest.update(spectrum.reflectance.tobytes())
        digest.update(b"" if spectrum.wavelengths is None else spectrum.wavelengths.tobytes())
    return digest.hexdigest()
