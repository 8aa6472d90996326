"""Real ground with nothing implanted: the questions of ground/, and more that are made here."""

from pathlib import Path

import numpy as np
from scipy.ndimage import label

from hypersift.algorithms.formats.libraries.library import load

from .cases import band_of, library, truth_of
from .naming import searched, specimen, untitled
from .shared import DATA, SCENES, USGS_ZIP, listed

FOLDER = DATA / "ground"
PANELS = ("Bitumen", "Red Metal", "Blue Fabric", "Red Fabric", "Green Fabric")
# Wild country and farmland, where cloth, plastic, pigments and chemicals are not to be expected.
_WILD = (
    "ground/cuprite.tif",
    "ground/cuprite-vnir.tif",
    "ground/jasper.tif",
    "ground/jasper-vnir.tif",
    "ground/moffett.tif",
    "sensors/hyspex_bavaria/Bavaria_farmland_LMU_Hyspex_subset.bsq",
)


def questions(*groups):
    return [each for each in listed(FOLDER / "questions.json") if each["group"] in groups]


def answer(question):
    target = question["target"]
    if question.get("library"):
        target = untitled(library(FOLDER / question["library"])[target])
    return searched(FOLDER / question["scene"], target)


def confirmed_pixels(record, target=None):
    image = np.zeros(record.scene.shape[:2], bool)
    for each in record.confirmed:
        image[tuple(each.region.positions.T)] |= target in (each.target, None)
    return image


def f1(question, record, target=None, counted=True):
    truth, found = np.where(counted, band_of(Path(FOLDER, question["truth"])), 255), confirmed_pixels(record, target)
    return 2 * (found & (truth == 1)).sum() / ((found & (truth < 2)).sum() + (truth == 1).sum())


def further_questions(count, seed):
    """Yield scenes of wild country, each with a man-made spectrum of the USGS that ground/ does not ask for."""
    random, asked = np.random.default_rng(seed), {specimen(name) for name in library(FOLDER / "own.csv").names}
    entries = [each for each in library(USGS_ZIP).entries if "Artificial" in each.category]
    # Wood, paper, brick and tar are dry plants, soil and roads, which these scenes do hold.
    natural = ("wood", "pine", "oak", "cedar", "brick", "concrete", "asphalt", "tar ", "ash", "dust", "burlap", "sand")
    entries = [each for each in entries if not any(word in each.name.lower() for word in natural)]
    spectra = [each for each in map(load, entries) if specimen(each.name) not in asked and _is_whole(each)]
    for number, index in enumerate(random.integers(len(spectra), size=count)):
        yield _WILD[number % len(_WILD)], spectra[index]


def _is_whole(spectrum):
    measured = spectrum.wavelengths[np.isfinite(spectrum.reflectance)]
    return measured.min() < 450 and measured.max() > 2400


def panel_records():
    """Return the search for each of HySU's field spectra alone, under a title that says nothing."""
    spectra = library(SCENES / "hysu/field_spectra.txt")
    return {name: searched("scenes/hysu/Full.tif", untitled(spectra.select(name)[0])) for name in PANELS}


def panels(name):
    """Return the masks of a material's panels, from the largest down."""
    parts, count = label(truth_of(f"hysu/truth_{name.lower().replace(' ', '_')}.tif"), np.ones((3, 3)))
    masks = [parts == part for part in range(1, count + 1)]
    return sorted(masks, key=lambda mask: -np.argwhere(mask)[:, 0].mean())
