"""From what the user chose to a dictionary on the scene's bands."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import Cancelled, HyperSiftError
from ...feedback import Feedback, listed
from ...formats.geo.features import Features
from ...formats.libraries.library import search_key
from ...formats.libraries.spectrum import Spectrum
from ...formats.scenes.binning import binned_if_fine, check_bands_fit
from ...formats.scenes.good_bands import band_list
from ...formats.scenes.quantity import REFLECTANCE
from ...formats.scenes.request import SceneRequest
from ...formats.scenes.scene import Scene
from ...numerics.decomposition.model import check_dictionary
from ...numerics.radiance.radiance_recognition import recognise_radiance
from ...numerics.spectra.scale import warn_of_other_scale
from ...numerics.target import Target
from ..radiance.atmospheric_correction import CORRECTION_ADVICE, in_reflectance
from ..run import Run
from .picked_pixels import by_class, picked_pixels, pixel_names
from .query import Query

_FEWEST_SHARED_BANDS = 10
_KEPT_COVERAGE = 0.85  # A spectrum is left out if it would cut the bands to less than this share of the widest's.


PICKED, ANOMALIES = "Picked pixels", "Anomalies"
_UNCLASSED = "Other pixels"  # Those with no class, where others have one.


@dataclass(frozen=True)
class Dictionary:
    """A dictionary is a query on the bands of `scene`, which holds only those that its spectra cover."""

    scene: Scene
    targets: list[Target]
    rejected_names: list[str]
    measured: Sequence[Sequence[Spectrum]] = ()  # Each target's spectra as they were given. Picked pixels have none.

    @property
    def joined(self) -> Target:
        """Return all as one target, for the jobs that take one."""
        names = [name for target in self.targets for name in target.atom_names]
        atoms = np.vstack([target.atoms for target in self.targets])
        return Target(atoms, self.targets[0].rejected, "; ".join(target.name for target in self.targets), names)


def prepare(run: Run, request: SceneRequest, query: Query, may_bin: bool = False) -> Dictionary:
    """Open the scene, and put the query on the bands that all its materials cover."""
    dictionary = on_scene(opened_for(run, request, query, may_bin), query, run.feedback)
    record_dictionary(run, dictionary)
    return dictionary


def opened_for(run: Run, request: SceneRequest, query: Query, may_bin: bool) -> Scene:
    run.staging.protect(query.files)
    scene = run.open_scene(request)
    if may_bin and not request.bands:
        scene = binned_if_fine(scene, run.feedback)
    check_bands_fit(scene)
    return scene


def record_dictionary(run: Run, dictionary: Dictionary) -> None:
    run.using(dictionary.scene)
    run.record(quantity_used=dictionary.scene.description.quantity.kind)
    run.record(atoms=dictionary.joined.atom_names[:100], bands_used=band_list(dictionary.scene.description.used))


def without_targets(scene: Scene) -> Dictionary:
    """Return the dictionary of a method that looks for anomalies."""
    nothing = np.zeros((0, scene.shape[2]))
    return Dictionary(scene, [Target(nothing, nothing, ANOMALIES)], [])


def on_scene(scene: Scene, query: Query, feedback: Feedback) -> Dictionary:
    """Return the query on the bands that all its materials cover."""
    whole = on_all_bands(scene, query, feedback)
    shared = np.all([covered_bands(target) for target in whole.targets], axis=0)
    if shared.sum() < _KEPT_COVERAGE * len(shared):
        narrowest = min(whole.targets, key=lambda target: covered_bands(target).sum())
        feedback.warn(
            f"{narrowest.name} covers only {covered_bands(narrowest).sum()} bands, and the materials share theirs. "
            "Ask for it alone, so that the others keep all their bands."
        )
    if shared.sum() < 2:
        raise HyperSiftError("The materials have no bands in common. Ask for one at a time.")
    return _narrowed(whole, range(len(whole.targets)), shared)


def by_bands(whole: Dictionary) -> dict[tuple[int, ...], Dictionary]:
    """Return a dictionary for each set of bands that some targets cover, by their positions.

    So a material that was measured only in the infrared costs no other its visible bands.
    """
    groups: dict[bytes, list[int]] = {}
    for index, target in enumerate(whole.targets):
        groups.setdefault(covered_bands(target).tobytes(), []).append(index)
    return {tuple(each): _narrowed(whole, each, covered_bands(whole.targets[each[0]])) for each in groups.values()}


def covered_bands(target: Target) -> np.ndarray:
    return np.isfinite(target.atoms).all(axis=0)


def on_all_bands(scene: Scene, query: Query, feedback: Feedback) -> Dictionary:
    """Return the query on the bands that any of its materials covers. Atoms are NaN in those that theirs does not."""
    query.check_has_target()
    scene = _in_quantity_of(query.spectra, scene, feedback)
    rejected_names, rejected, usable = _covering(
        scene, "REJECT", query.rejected, np.ones(scene.shape[2], bool), feedback
    )
    groups = [_covering(scene, each.name, each.spectra, usable, feedback) for each in query.materials]
    used = np.any([bands for *_, bands in groups], axis=0) if groups else usable
    if not used.all():
        feedback.note(f"The library covers {used.sum()} of the scene's {len(used)} bands; only those are used.")
        scene = scene.narrowed(scene.bands[used])
    rejected = rejected[:, used]
    if query.request.look_alikes:
        positions, picked = picked_pixels(scene, query.request.look_alikes, feedback)
        rejected, rejected_names = np.vstack([rejected, picked]), [*rejected_names, *pixel_names(positions)]
    targets = [
        Target(np.where(bands, atoms, np.nan)[:, used], rejected, material.name, names)
        for material, (names, atoms, bands) in zip(query.materials, groups)
    ]
    if targets:
        typical, mean = scene.description.typical[scene.bands], np.nanmean([each.mean for each in targets], axis=0)
        warn_of_other_scale(typical, mean, "Check SCALE and QUANTITY.", feedback)
    if query.request.samples:
        targets = _with_picked(targets, scene, query.request.samples, rejected, feedback)
    for target in targets:
        check_dictionary(target.atoms[:, covered_bands(target)])
    measured = [material.spectra for material in query.materials] + [[]] * (len(targets) - len(query.materials))
    dictionary = Dictionary(scene, targets, rejected_names, measured)
    rejecting = f" Rejected: {listed(rejected_names)}." if rejected_names else ""
    feedback.note(f"The dictionary holds {listed(dictionary.joined.atom_names)}.{rejecting}")
    return dictionary


def samples_used(scene: Scene, query: Query) -> list[str]:
    """Return the names of the query's spectra that cover enough of the scene's bands to be in its dictionary."""
    quiet = Feedback()
    usable = _covering(scene, "REJECT", query.rejected, np.ones(scene.shape[2], bool), quiet)[2]
    return [name for each in query.materials for name in _covering(scene, each.name, each.spectra, usable, quiet)[0]]


def _narrowed(whole: Dictionary, chosen: Sequence[int], bands: np.ndarray) -> Dictionary:
    targets = [whole.targets[index] for index in chosen]
    return Dictionary(
        whole.scene if bands.all() else whole.scene.narrowed(whole.scene.bands[bands]),
        [replace(each, atoms=each.atoms[:, bands], rejected=each.rejected[:, bands]) for each in targets],
        whole.rejected_names,
        [whole.measured[index] for index in chosen if whole.measured],
    )


def _in_quantity_of(spectra: Sequence[Spectrum], scene: Scene, feedback: Feedback) -> Scene:
    """Return the scene in reflectance, unless the targets are picked pixels or were saved from radiance."""
    if not spectra or scene.description.quantity.kind == REFLECTANCE:
        return scene
    if scene.wavelengths is None:
        feedback.warn("The scene is radiance with no wavelengths, so it cannot be corrected. Give WAVELENGTHS.")
        return scene
    if recognise_radiance(scene.wavelengths.centres, scene.resample(spectra[:1])[0]).is_radiance:
        return scene
    scene = in_reflectance(scene, feedback)
    if doubt := scene.description.quantity.doubt:
        feedback.warn(f"The estimate of this scene's reflectance cannot be trusted, since {doubt}. {CORRECTION_ADVICE}")
    return scene


def _with_picked(
    targets: list[Target], scene: Scene, samples: Features, rejected: np.ndarray, feedback: Feedback
) -> list[Target]:
    """Return the targets with the picked pixels.

    A class joins the material of its name, and pixels with no classes join a lone material. Else they are a target.
    """
    targets, classes = list(targets), by_class(samples)
    for name, features in classes.items():
        name = name or _UNCLASSED * (len(classes) > 1)
        try:
            positions, atoms = picked_pixels(scene, features, feedback)
        except Cancelled:
            raise
        except HyperSiftError as error:
            raise HyperSiftError(f"{name}: {error}" if name else str(error)) from None
        keys, names = [search_key(each.name) if name else "" for each in targets], pixel_names(positions, name)
        if search_key(name) in keys and (name or len(targets) == 1):
            index = keys.index(search_key(name))
            own = targets[index]
            targets[index] = replace(own, atoms=np.vstack([own.atoms, atoms]), atom_names=[*own.atom_names, *names])
        else:
            targets.append(Target(atoms, rejected, name or PICKED, names))
    return targets


def _covering(
    scene: Scene, subject: str, spectra: Sequence[Spectrum], bands: np.ndarray, feedback: Feedback
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Return the names and values of the spectra worth keeping, and those of `bands` that they all cover."""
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
        others = scene.axis[bands & covers[~kept].all(axis=0)]
        narrowed = (
            f" to {others.min():.0f}-{others.max():.0f} nm" if scene.wavelengths and len(others) >= fewest else ""
        )
        feedback.warn(
            f"{subject}: {kept.sum()} of {len(kept)} samples are used. Left out, since they cover too few of the "
            f"scene's bands: {listed(left_out)}. To use them, narrow BANDS{narrowed}."
        )
    return [spectrum.name for spectrum, keep in zip(spectra, kept) if keep], values[kept], bands


def _span(spectrum: Spectrum) -> str:
    if spectrum.wavelengths is None:
        return "no wavelengths"
    measured = spectrum.wavelengths[np.isfinite(spectrum.reflectance)]
    return f"{measured.min():.0f} to {measured.max():.0f} nm"
