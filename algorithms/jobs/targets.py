"""From what the user chose to a dictionary on the scene's bands."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .. import limits
from ..errors import HyperSiftError
from ..feedback import Feedback
from ..formats.features import Features, Shapes
from ..formats.good_bands import band_list
from ..formats.libraries import read_library
from ..formats.libraries.library import Library, load
from ..formats.libraries.spectrum import Entry, Spectrum
from ..formats.scene import Scene, SceneRequest
from ..numerics.decomposition import check_dictionary
from .mismatch import warn_of_mismatch
from .run import Run

Chosen = tuple[list[Spectrum], list[Spectrum]]

_FEWEST_SHARED_BANDS = 10
_KEPT_COVERAGE = 0.85  # A spectrum is left out if it would cut the bands to less than this share of the widest's.
_MOST_NAMED = 8


@dataclass(frozen=True)
class TargetRequest:
    """LIBRARY, FOLDER, TARGETS, SAMPLES and REJECT."""

    library: str = ""
    folder: str = ""
    targets: str = ""
    samples: Features | None = None
    reject: str = ""


@dataclass(frozen=True)
class Targets:
    """`atoms` and `rejected` are spectra x the bands of `scene`, which holds only those that they all cover."""

    scene: Scene
    names: list[str]
    atoms: np.ndarray
    rejected_names: list[str]
    rejected: np.ndarray


def prepare(
    run: Run, scene_request: SceneRequest, request: TargetRequest, needed: bool = True, spectra: Chosen | None = None
) -> Targets:
    """Open the scene and build its dictionary, which may be empty unless `needed`. `spectra` were read before."""
    run.staging.protect([request.library])
    scene = run.open_scene(scene_request)
    wanted, unwanted = spectra or choose_spectra(request, run.feedback)
    if not (needed or wanted or request.samples):
        return Targets(scene, [], np.zeros((0, scene.shape[2])), [], np.zeros((0, scene.shape[2])))
    targets = build_targets(scene, wanted, unwanted, request.samples, run.feedback)
    run.enter_context(targets.scene)
    run.record(atoms=targets.names[:100], bands_used=band_list(targets.scene.description.used))
    return targets


def choose_spectra(request: TargetRequest, feedback: Feedback) -> Chosen:
    """The library's targets and look-alikes, as measured."""
    paths = [path for path in (request.library, request.folder) if path]
    names, reject = request.targets.strip("; \t\n"), request.reject.strip("; \t\n")
    if not (paths or names or reject):
        return [], []
    library = sum((read_library(path, feedback.muted()) for path in paths or [""]), Library([]))
    if library.passed_over:
        feedback.note(
            f"The library holds {len(library):,} spectra; "
            f"{library.passed_over:,} files that are not spectra were passed over."
        )
    for problem in library.damaged:
        feedback.warn(f"Left out {problem}")
    unwanted = library.matching(reject)
    named = library.matching(names) if names else library.entries if paths else []
    wanted = [entry for entry in named if entry not in set(unwanted)] if unwanted else named
    if named and not wanted:
        raise HyperSiftError(
            "REJECT names every spectrum that TARGETS does, so no target is left. Reject only the look-alikes."
        )
    limits.ATOMS.check(len(wanted) + len(unwanted), "The dictionary")
    return load_spectra(wanted, feedback), load_spectra(unwanted, feedback)


def build_targets(
    scene: Scene, wanted: list[Spectrum], unwanted: list[Spectrum], samples: Features | None, feedback: Feedback
) -> Targets:
    if not wanted and not samples:
        raise HyperSiftError(
            "No target is chosen. Name one in TARGETS, such as jarosite, give a LIBRARY, or pick pixels with SAMPLES."
        )
    shared = np.ones(scene.shape[2], bool)
    names, atoms, shared = _covering(scene, wanted, shared, feedback)
    rejected_names, rejected, shared = _covering(scene, unwanted, shared, feedback)
    if not shared.all():
        feedback.note(f"The library covers {shared.sum()} of the scene's {len(shared)} bands; only those are used.")
        scene = scene.narrowed(scene.bands[shared])
    atoms, rejected = atoms[:, shared], rejected[:, shared]
    if names:
        warn_of_mismatch(scene, atoms.mean(axis=0), feedback)
    if samples:
        positions, picked = picked_pixels(scene, samples, feedback)
        names, atoms = names + pixel_names(positions), np.vstack([atoms, picked])
    check_dictionary(atoms)
    feedback.note(
        f"The dictionary holds {_listed(names)}." + (f" Rejected: {_listed(rejected_names)}." if rejected_names else "")
    )
    return Targets(scene, names, atoms, rejected_names, rejected)


def load_spectra(entries: list[Entry], feedback: Feedback) -> list[Spectrum]:
    spectra, problems = [], []
    for entry in entries:
        feedback.check()
        try:
            spectra.append(load(entry))
        except HyperSiftError as error:
            problems.append(error)
    if problems and not spectra:
        raise problems[0]
    for problem in problems:
        feedback.warn(f"Left out {problem}")
    for assumed in list(dict.fromkeys(note for spectrum in spectra for note in spectrum.assumed))[:_MOST_NAMED]:
        feedback.note(f"Library: {assumed}")
    if others := [spectrum.name for spectrum in spectra if not spectrum.is_reflectance]:
        feedback.warn(
            f"Not reflectance, but radiance or counts with no white reference: {_listed(others)}. "
            "Measure against a panel."
        )
    return spectra


def _covering(
    scene: Scene, spectra: list[Spectrum], bands: np.ndarray, feedback: Feedback
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """The names and values of the spectra worth keeping, and those of `bands` that they all cover."""
    values = scene.resample(spectra)
    if not spectra:
        return [], values, bands
    covers = np.isfinite(values) & bands
    counts = covers.sum(axis=1)
    fewest = max(min(_FEWEST_SHARED_BANDS, (bands.sum() + 1) // 2), 2)
    if counts.max() < fewest:
        best = spectra[int(counts.argmax())]
        raise HyperSiftError(
            f'The library shares too few bands with the scene: "{best.name}" ({_span(best)}) '
            f"covers {counts.max()}, and "
            f"{fewest} are needed. The scene has {scene.description.summary()}. "
            "Choose spectra of that range, or check WAVELENGTHS."
        )
    kept = np.zeros(len(spectra), bool)
    for index in np.argsort(-counts, kind="stable"):
        if (bands & covers[index]).sum() >= max(_KEPT_COVERAGE * counts.max(), fewest):
            kept[index], bands = True, bands & covers[index]
    if not kept.all():
        left_out = [spectrum.name for spectrum, keep in zip(spectra, kept) if not keep]
        feedback.warn(
            f"Left out, since they cover too few of the scene's bands: {_listed(left_out)}. To use them, narrow BANDS."
        )
    return [spectrum.name for spectrum, keep in zip(spectra, kept) if keep], values[kept], bands


def picked_pixels(scene: Scene, samples: Features, feedback: Feedback) -> tuple[np.ndarray, np.ndarray]:
    """The (row, column) and the spectrum of each pixel with data under the samples, inside AREA or not."""
    shapes, everywhere = Shapes(samples, scene.grid), scene.narrowed(scene.bands, whole_area=True)
    positions, atoms, count = [], [], 0
    for window in shapes.bounds.split(64, 256):
        feedback.check()
        mask = shapes.mask(window)
        if mask.any():
            block = everywhere.read_afresh(window)
            mask &= block.valid
            count += int(mask.sum())
            limits.ATOMS.check(count, "SAMPLES")
            positions.append(np.argwhere(mask) + window[:2])
            atoms.append(block.values[mask])
    if not count:
        raise HyperSiftError(
            "SAMPLES cover no pixel with data. Check that the features lie on the scene, and their CRS."
        )
    return np.concatenate(positions), np.concatenate(atoms).astype(float)


def pixel_names(positions: Iterable[Sequence[int]]) -> list[str]:
    return [f"Row {row}, column {column}" for row, column in positions]


def _span(spectrum: Spectrum) -> str:
    if spectrum.wavelengths is None:
        return "no wavelengths"
    measured = spectrum.wavelengths[np.isfinite(spectrum.reflectance)]
    return f"{measured.min():.0f} to {measured.max():.0f} nm"


def _listed(names: list[str]) -> str:
    return "; ".join(names[:_MOST_NAMED]) + (
        f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    )
