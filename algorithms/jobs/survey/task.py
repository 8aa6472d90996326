"""One scene of a survey, and the record that lets a later run skip it."""

from __future__ import annotations

import hashlib
import json
import math
import os
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path

from ...errors import Cancelled, HyperSiftError
from ...feedback import Feedback
from ...formats.outputs.staging import Staging
from ...formats.outputs.vectors import Polygon
from ...formats.scenes.scene import SceneRequest
from ...formats.text.envi_header import header_names
from ...limits import Budget
from ...numerics.decomposition.srbbh import Neighbourhood
from ...numerics.detectors.method import Method
from ...version import VERSION
from ..search.outputs import Outputs
from ..search.pipeline import search
from ..search.query import Query
from ..search.record import Record

_RECORDS = ".hypersift"
_FORMAT = 1


@dataclass(frozen=True)
class Plan:
    """What is done in every scene."""

    query: Query
    method: Method
    rate: float
    version: str = VERSION

    @cached_property
    def digest(self) -> str:
        # Format 1 fixes this spelling.
        method = f"Method(name={self.method.name!r}, weights=None, neighbourhood={Neighbourhood()!r})"
        digest = hashlib.sha256(f"({method}, {self.rate!r}, {self.version!r}, {len(self.query.spectra)})".encode())
        for spectrum in self.query.spectra + self.query.rejected:
            digest.update(
                spectrum.reflectance.tobytes()
                + (b"" if spectrum.wavelengths is None else spectrum.wavelengths.tobytes())
            )
        return digest.hexdigest()


@dataclass(frozen=True)
class Outcome:
    name: str
    scene: str
    error: str = ""
    skipped: bool = False
    threshold: float = float("nan")
    detections: int = 0
    pixels: int = 0
    peak_score: float = float("nan")
    verdict: str = ""
    seconds: float = 0
    crs: str = ""
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Task:
    scene: str
    name: str
    folder: Path
    plan: Plan
    budget: Budget

    @property
    def score(self) -> Path:
        return self.folder / f"{self.name}_score.tif"

    def run(self, feedback: Feedback | None = None) -> Outcome:
        """A failure is an outcome too, so that it stops no other scene."""
        given = feedback or Feedback()
        try:
            return self._run(Feedback(given.on_progress, is_cancelled=given.is_cancelled))
        except Cancelled:
            raise
        except Exception as error:
            return self.failure(error)

    def failure(self, error: BaseException) -> Outcome:
        return Outcome(
            self.name,
            self.scene,
            str(error) if isinstance(error, HyperSiftError) else f"{type(error).__name__}: {error}",
        )

    def earlier_outcome(self) -> Outcome | None:
        """That of a run with the same settings, if its inputs and its score are as it left them."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads(self._record("json").read_text(encoding="utf-8"))
            if record["search"] == self.plan.digest and all(
                _stamp(path) == stamp for path, stamp in record["files"].items()
            ):
                return replace(Outcome(**record["outcome"]), skipped=True)
        return None

    def detections(self) -> list[Polygon]:
        found = json.loads(self._record("detections").read_text(encoding="utf-8"))
        return [Polygon(bytes.fromhex(outline), attributes) for outline, attributes in found]

    def _run(self, feedback: Feedback) -> Outcome:
        plan, started = self.plan, time.perf_counter()
        if plan.version != VERSION:
            raise HyperSiftError(
                f"The worker has HyperSift {VERSION} and the survey {plan.version}. Install one version everywhere."
            )
        headers = [str(Path(self.scene).with_name(name)) for name in header_names(Path(self.scene).name)]
        stamps = {path: _stamp(path) for path in [self.scene, *headers]}
        request = SceneRequest(self.scene, budget=self.budget)
        record = search(request, plan.query, plan.method, Outputs(str(self.score)), feedback, plan.rate)
        regions = [detection.region for detection in record.detections]
        outcome = Outcome(
            self.name,
            self.scene,
            threshold=record.threshold,
            detections=len(regions),
            pixels=sum(region.pixels for region in regions),
            peak_score=max((region.peak for region in regions), default=math.nan),
            verdict=record.verdict,
            seconds=round(time.perf_counter() - started, 2),
            crs=record.scene.grid.crs,
            warnings=record.warnings,
        )
        self._keep(outcome, record, {**{path: _stamp(path) for path in record.scene.source.files}, **stamps})
        return outcome

    def _keep(self, outcome: Outcome, found: Record, stamps: dict[str, list[int] | None]) -> None:
        """The record is written last and names the other files as they are, so a killed run leaves none that holds."""
        _write_json(
            self._record("detections"),
            [(detection.outline.hex(), detection.attributes) for detection in found.detections],
        )
        files = {**stamps, **{str(path): _stamp(str(path)) for path in (self.score, self._record("detections"))}}
        _write_json(
            self._record("json"),
            {"format": _FORMAT, "search": self.plan.digest, "files": files, "outcome": asdict(outcome)},
        )

    def _record(self, suffix: str) -> Path:
        return self.folder / _RECORDS / f"{self.name}.{suffix}"


def recorded_scenes(folder: Path) -> dict[str, str]:
    """The names of the scenes that earlier runs finished in this folder, by path."""
    names = {}
    for path in (folder / _RECORDS).glob("*.json"):
        with suppress(OSError, ValueError, KeyError, TypeError):
            names[json.loads(path.read_text(encoding="utf-8"))["outcome"]["scene"]] = path.stem
    return names


def _stamp(path: str) -> list[int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns]


def _write_json(path: Path, content: object) -> None:
    with Staging([str(path)]) as staging:
        Path(staging.path(str(path))).write_text(json.dumps(content), encoding="utf-8")
