"""One scene of a survey, and the record that lets a later run skip it."""

from __future__ import annotations

import hashlib
import json
import os
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path

from ...errors import Cancelled, HyperSiftError
from ...feedback import Feedback
from ...formats.envi_header import header_names
from ...formats.image import Image
from ...formats.libraries.spectrum import Spectrum
from ...formats.scene import SceneRequest
from ...formats.staging import Staging
from ...formats.vector_writer import Detection
from ...limits import Budget
from ...numerics.methods import METHODS, Method, fit
from ...version import VERSION
from ..extracting import Findings, find
from ..run import Run
from ..scoring import write_score
from ..targets import TargetRequest, prepare

_RECORDS = ".hypersift"
_FORMAT = 1


@dataclass(frozen=True)
class Search:
    """What is looked for in every scene. The spectra travel with it, so workers need no library."""

    request: TargetRequest
    wanted: list[Spectrum]
    unwanted: list[Spectrum]
    method: Method
    rate: float
    version: str = VERSION

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(repr((self.method, self.rate, self.version, len(self.wanted))).encode())
        for spectrum in self.wanted + self.unwanted:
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
    search: Search
    budget: Budget

    @property
    def score(self) -> Path:
        return self.folder / f"{self.name}_score.tif"

    def run(self, feedback: Feedback | None = None) -> Outcome:
        """A failure is an outcome too, so that it stops no other scene."""
        warnings: list[str] = []
        feedback = replace(feedback or Feedback(), on_note=Feedback().on_note, on_warning=warnings.append, log=[])
        try:
            return self._run(feedback, warnings)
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
            if record["search"] == self.search.digest and all(
                _stamp(path) == stamp for path, stamp in record["files"].items()
            ):
                return replace(Outcome(**record["outcome"]), skipped=True)
        return None

    def detections(self) -> list[Detection]:
        found = json.loads(self._record("detections").read_text(encoding="utf-8"))
        return [Detection(bytes.fromhex(outline), attributes) for outline, attributes in found]

    def _run(self, feedback: Feedback, warnings: list[str]) -> Outcome:
        search, started = self.search, time.perf_counter()
        if search.version != VERSION:
            raise HyperSiftError(
                f"The worker has HyperSift {VERSION} and the survey {search.version}. Install one version everywhere."
            )
        request, method = SceneRequest(self.scene, budget=self.budget), search.method
        with Run(
            method.name,
            [str(self.score)],
            feedback,
            request,
            search.request,
            *method.settings,
            false_alarm_rate=search.rate,
        ) as run:
            targets = prepare(
                run, request, search.request, needed=method.needs_target, spectra=(search.wanted, search.unwanted)
            )
            headers = [str(Path(self.scene).with_name(name)) for name in header_names(Path(self.scene).name)]
            stamps = {path: _stamp(path) for path in targets.scene.source.files + headers}
            fitted = fit(method, targets.scene, targets.atoms, targets.rejected, feedback.part(0, 0.5))
            written = write_score(
                run, targets.scene, fitted, f"{METHODS[method.name]} score", str(self.score), feedback.part(0.5, 0.95)
            )
            with Image(written) as image:
                found = find(run, image, None, search.rate, 1, "", feedback.part(0.95, 1))
        peak = found.regions[0].peak if found.regions else float("nan")
        seconds = round(time.perf_counter() - started, 2)
        outcome = Outcome(
            self.name,
            self.scene,
            "",
            False,
            found.threshold,
            len(found.regions),
            found.pixels,
            peak,
            found.verdict,
            seconds,
            found.grid.crs,
            warnings,
        )
        self._keep(outcome, found, stamps)
        return outcome

    def _keep(self, outcome: Outcome, found: Findings, stamps: dict[str, list[int] | None]) -> None:
        """The record is written last and names the other files as they are, so a killed run leaves none that holds."""
        _write_json(
            self._record("detections"),
            [(detection.outline.hex(), detection.attributes) for detection in found.detections],
        )
        files = {**stamps, **{str(path): _stamp(str(path)) for path in (self.score, self._record("detections"))}}
        _write_json(
            self._record("json"),
            {"format": _FORMAT, "search": self.search.digest, "files": files, "outcome": asdict(outcome)},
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
