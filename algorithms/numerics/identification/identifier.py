"""Says what spectra and pixels are: minerals by their absorptions in two ranges, and covers by their shape."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable, NamedTuple

import numpy as np

from ...feedback import Feedback, listed
from ..cubes.blas import product
from ..cubes.blocks import Cube, Window
from .absorptions import LEAST_SAMPLE_DEPTH, AbsorptionFitter, Fits, is_seen, sample_depths
from .covers import CoverFitter
from .ranges import CLAYS, IRON, Range
from .reference import RARE, Reference

_INDISTINGUISHABLE = 0.985  # A cosine between the features of two materials' samples.
_RIDGE = 0.3
# Dry plants absorb where some minerals do. Where a plant's shape leads by the first, a mineral needs the second as
# its fit, and the third more for each step of rarity.
_PLANT_LEAD, _FIT_AMONG_PLANTS, _RARITY_AMONG_PLANTS = 1.8, 0.88, 0.05


class Names(NamedTuple):
    """These are samples of the reference, or -1 for none. Fit and depth are those of `first`, or else of `iron`."""

    first: np.ndarray
    second: np.ndarray
    iron: np.ndarray
    fit: np.ndarray
    depth: np.ndarray


class Leads(NamedTuple):
    """These logarithms say how many times better a material explains spectra than all others, and than is needed.

    `rival` is the position of the best other material, or -1.
    """

    over_rivals: np.ndarray
    over_least_fit: np.ndarray
    rival: np.ndarray


class Identifier:
    """This names spectra. It has `fitters` for the ranges that the bands see and the reference has absorptions in."""

    def __init__(self, reference: Reference, clays: Range = CLAYS, iron: Range = IRON) -> None:
        self.reference, self._ranges, self._covers = reference, (clays, iron), CoverFitter(reference)
        depths = [sample_depths(reference, span) for span in self._ranges]
        fitters = {
            span: AbsorptionFitter(reference, span, own, other)
            for span, own, other in zip(self._ranges, depths, depths[::-1])
            if np.isfinite(own).any()
        }
        self.fitters = {span: fitter for span, fitter in fitters.items() if len(fitter.samples)}
        # These have one more, for -1.
        self._is_plant = np.array(
            [*("vegetation" in reference.materials[each].lower() for each in reference.owners), False]
        )
        self._is_mineral = np.append(~reference.is_cover[reference.owners], False)

    def name(self, pixels: np.ndarray, valid: np.ndarray | None = None) -> Names:
        """Return the pixels' names. With `valid` they are an image of that shape, and like neighbours are pooled."""
        clays, iron = (self._fits(span, pixels, valid) for span in self._ranges)
        covers = self._covers.fit(pixels)
        # A mineral goes before the plants that it is mixed with.
        is_swapped = ~self._is_mineral[clays.first] & self._is_mineral[clays.second]
        first, second = np.where(is_swapped, [clays.second, clays.first], [clays.first, clays.second])
        needed = _FIT_AMONG_PLANTS + _RARITY_AMONG_PLANTS * self.reference.rarity[first]
        is_hidden = self._is_plant[covers.sample] & (covers.lead > _PLANT_LEAD) & (clays.fit < needed)
        is_cover = covers.overrules | is_hidden | (covers.sample >= 0) & ~self._is_mineral[first]
        first, second = np.where(is_cover, covers.sample, first), np.where(is_cover, -1, second)
        iron_sample = np.where(self._is_mineral[iron.first] & ~covers.overrules, iron.first, -1)
        fit = np.select([is_cover, first >= 0, iron_sample >= 0], [covers.fit, clays.fit, iron.fit], clays.fit)
        return Names(
            first, second, iron_sample, fit, np.where((first < 0) & (iron_sample >= 0), iron.depth, clays.depth)
        )

    def images(self, cube: Cube, window: Window) -> Names:
        """Return a window's maps, with NaN for no data. A material's code is its position from 1, and 0 is none."""
        block = cube.read(window.grown(1, cube.shape))
        names, codes = self.name(block.pixels, block.valid), np.append(self.reference.owners + 1, 0)
        maps = (codes[names.first], codes[names.second], codes[names.iron], names.fit, names.depth)
        return Names(*(block.image(values)[window.within(block.window).slices] for values in maps))

    def amounts(self, span: Range, present: np.ndarray, is_own: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """Return a quick measure of one material in pixels that hold only the samples `present`, some its own."""
        if not self._is_mineral[present[is_own]].all() or span not in self.fitters:
            return lambda pixels: self._covers.closeness(pixels, present[is_own])
        fitter = self.fitters[span]
        units = fitter.units[np.searchsorted(fitter.samples, present[np.isin(present, fitter.samples)])]
        is_own = is_own[np.isin(present, fitter.samples)]
        unmixing = np.linalg.solve(units @ units.T + _RIDGE * np.eye(len(units)), units)[is_own].sum(axis=0)
        filters = np.column_stack([unmixing, *units[is_own]]).astype(np.float32)

        def amount(pixels: np.ndarray) -> np.ndarray:
            values = fitter.shapes(pixels)
            along = np.maximum(product(values, filters), 0)
            fits = along[:, 1:].max(axis=1) ** 2 / (np.einsum("ij,ij->i", values, values) + np.float32(1e-12))
            return along[:, 0] * fits**2

        return amount

    def cosines(self, span: Range, pixels: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """Return the cosine of each pixel's absorptions with those of the nearest of the samples."""
        fitter = self.fitters[span]
        fits = fitter.single_fits(fitter.features(pixels))
        return np.sqrt(fits[:, np.isin(fitter.samples, samples)].max(axis=1, initial=0))

    def leads(self, span: Range, pixels: np.ndarray, materials: list[int]) -> Leads:
        """Return the evidence for those materials, as one, in each pixel. It is nil where they would not be named."""
        reference, names = self.reference, self.name(pixels)
        own, owners = reference.samples_of(materials), np.append(reference.owners, -1)
        if reference.is_cover[materials].any():
            over_rivals, margin, rival = self._covers.leads(pixels, own)
        else:
            fitter = self.fitters[span]
            over_rivals, margin, rival = fitter.leads(fitter.features(pixels), np.isin(fitter.samples, own))
        is_named = np.isin(names[:3], own).any(axis=0)
        return Leads(np.where(is_named, over_rivals, -1), margin, owners[rival])

    def has_absorptions(self, span: Range, spectrum: np.ndarray) -> bool:
        """Return whether the spectrum absorbs deeply enough in that range to be named by it."""
        alone = replace(self.reference, values=spectrum[None], owners=np.zeros(1, int))
        return span in self.fitters and bool(sample_depths(alone, span)[0] > LEAST_SAMPLE_DEPTH)

    def ranked(self, spectrum: np.ndarray, span: Range) -> dict[int, float]:
        """Return the best sample of each material in that range, with the fit that it gives alone, the best first."""
        if span not in self.fitters:
            return {}
        fitter = self.fitters[span]
        fits = fitter.single_fits(fitter.features(spectrum[None]))[0]
        order = np.argsort(-fits, kind="stable")
        firsts = np.sort(np.unique(self.reference.owners[fitter.samples[order]], return_index=True)[1])
        return dict(zip(fitter.samples[order[firsts]].tolist(), fits[order[firsts]].tolist()))

    def report_limits(self, feedback: Feedback) -> None:
        """Say what these bands cannot see, or cannot tell apart."""
        if self.reference.gain_errors is not None:
            feedback.note("Reflectance is estimated, so only absorptions well beyond the error of that are named.")
        for span in self._ranges:
            if span not in self.fitters:
                reason = "the reference has no absorptions there"
                if not is_seen(span, self.reference.wavelengths):
                    reason = f"the bands from {span.start:g} to {span.stop:g} nm are missing, too few or too wide"
                feedback.warn(f"No minerals are named {span.label}: {reason}.")
            elif pairs := self._alike(self.fitters[span]):
                feedback.note(f"On these bands, these can look the same {span.label}: {listed(pairs)}.")

    def _fits(self, span: Range, pixels: np.ndarray, valid: np.ndarray | None) -> Fits:
        if span not in self.fitters:
            none = np.full(len(pixels), -1)
            return Fits(none, none, np.zeros(len(pixels)), np.zeros(len(pixels)))
        fitter = self.fitters[span]
        features = fitter.features(pixels)
        return fitter.fit(features if valid is None or span is self._ranges[1] else fitter.steadied(features, valid))

    def _alike(self, fitter: AbsorptionFitter) -> list[str]:
        reference = self.reference
        known = (reference.rarity[fitter.samples] < RARE) & self._is_mineral[fitter.samples]
        owners, units = reference.owners[fitter.samples[known]], fitter.units[known]
        pairs = {
            (owners[row], owners[column]) for row, column in np.argwhere(product(units, units.T) > _INDISTINGUISHABLE)
        }
        return [
            f"{reference.materials[one]} and {reference.materials[other]}"
            for one, other in sorted(pairs)
            if one < other
        ]
