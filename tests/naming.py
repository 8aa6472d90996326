"""Scenes with several minerals and decoys implanted: those of naming/, and more made here."""

import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, label

import hypersift
from hypersift.algorithms.formats.libraries.library import load
from hypersift.algorithms.numerics.evaluation.roc import Roc
from tests.cases import truth_of
from tests.minerals import families, labels
from tests.shared import SCENES

from .cases import library, opened
from .making import write_tif
from .shared import DATA, USGS_ZIP, listed

FOLDER = DATA / "naming"
_BACKGROUNDS = (
    "scenes/cuprite/scene.img",
    "scenes/jasper/scene.tif",
    "sensors/aviris_classic/AV_mastercal_testdata.bsq",
    "sensors/hyspex_bavaria/Bavaria_farmland_LMU_Hyspex_subset.bsq",
)
_MINERALS = """Actinolite Antigorite Brucite Buddingtonite Calcite Chlorite Diaspore Dolomite Epidote Gibbsite Gypsum
    Jarosite Nontronite Olivine Prehnite Pyrophyllite Talc Topaz Tremolite Muscovite Siderite Hornblende Phlogopite"""


def given_scenes():
    """Each with the arguments of its search."""
    for case in listed(FOLDER / "cases.json"):
        yield {
            **case,
            "path": FOLDER / case["scene"],
            "options": dict.fromkeys(("library", "reference"), FOLDER / "library.csv"),
        }


def new_scenes(folder, seed, roughness=1.0, backgrounds=_BACKGROUNDS):
    """Specimens that are not built in, searched for with the built-in library. `roughness` scales their distortions."""
    random, built_in = np.random.default_rng(seed), hypersift.read_library()
    taken = {specimen(name) for name in built_in.names}
    usgs = [entry for entry in library(USGS_ZIP).entries if specimen(entry.name) not in taken]
    for number, background in enumerate(backgrounds):
        scene, image = opened(background)
        nm = scene.wavelengths.centres

        def usable(entries, scene=scene):
            values = scene.resample(map(load, entries))
            return values[np.isfinite(values).all(axis=1)]

        samples = {name: usable([each for each in usgs if each.material == name]) for name in _MINERALS.split()}
        chosen = random.permutation([name for name, values in samples.items() if len(values)]).tolist()[:12]
        decoys = usable(random.choice([each for each in usgs if "Artificial" in each.category], 20))[:3]
        cells = _cells(image, random)
        implants = [
            *((name, random.choice(samples[name])) for name in chosen[:6]),
            *(("decoy", each) for each in decoys),
        ]
        image, objects = _with_objects(scene, image, implants, roughness, random, cells)
        path = write_tif(Path(folder, f"{seed}_{roughness}_{number}.tif"), image, nm)
        yield {"path": path, "present": chosen[:6], "absent": chosen[6:], "objects": objects, "options": {}}


def own_scenes(folder, seed, roughness=1.0, backgrounds=_BACKGROUNDS):
    """Man-made materials, each searched for with its own spectrum under a title that says nothing."""
    random = np.random.default_rng(seed)
    made = [each for each in library(USGS_ZIP).entries if "Artificial" in each.category]
    for number, background in enumerate(backgrounds):
        scene, image = opened(background)
        # Two of a kind, such as two nylons, would rightly be found for each other.
        kinds = {re.match(r"[a-zA-Z]*", each.name)[0]: each for each in random.choice(made, 60, replace=False)}
        spectra = list(map(load, kinds.values()))
        values = scene.resample(spectra)
        whole = np.flatnonzero(np.isfinite(values).all(axis=1))[:8]
        names = [f"Sought {index}" for index in range(len(whole))]
        image, objects = _with_objects(scene, image, zip(names[:4], values[whole]), roughness, random)
        yield {
            "path": write_tif(Path(folder, f"own_{seed}_{roughness}_{number}.tif"), image, scene.wavelengths.centres),
            "present": names[:4],
            "absent": names[4:],
            "objects": objects,
            "options": {},
            "materials": [untitled(spectra[index], name) for index, name in zip(whole, names)],
        }


def training_scenes(folder, seed):
    """Yield the scenes on which the calibration is fitted."""
    yield from new_scenes(folder, seed, 1 + seed % 3 // 2)
    if seed < 3:
        yield from own_scenes(folder, seed)
    if seed in (1, 4):
        yield from mixed_scenes(folder, new_scenes(folder, 50 + seed), seed)


def untitled(spectrum, title="Sought"):
    """Return a spectrum as a material whose title says nothing."""
    return hypersift.Material(title, [hypersift.Spectrum(title, spectrum.wavelengths, spectrum.reflectance)])


def _with_objects(scene, image, implants, roughness, random, cells=None):
    """Return a copy of the image with four objects of each name and spectrum, and the list of them."""
    nm, image, objects = scene.wavelengths.centres, image.copy(), []
    noise = 1 / np.sqrt(np.diag(np.linalg.pinv(np.cov(image[np.isfinite(image).all(axis=2)].T))))
    cells = cells or _cells(image, random)
    for name, spectrum in implants:
        for fill, side in ((0.1, 3), (0.25, 2), (0.5, 1), (1, 2)):
            row, column = (7 * next(cells) + 2).tolist()
            seen = _distorted(nm, spectrum, roughness, random)
            patch = image[row : row + side, column : column + side]
            patch += fill * (seen - patch) + np.sqrt(1 - (1 - fill) ** 2) * noise * random.standard_normal(patch.shape)
            objects.append({"material": name, "fill": fill, "row": row, "column": column, "side": side})
    return image, objects


def _cells(image, random):
    return iter(random.permutation(np.argwhere(np.ones(np.array(image.shape[:2]) // 7))))


def names_of(case):
    return case["present"] + case["absent"]


def targets_of(case):
    return case.get("materials") or ";".join(names_of(case))


def specimen(name):
    return re.sub(r"[.\s].*", "", "-".join(name.replace("_", " ").split()[:2])).lower()


def _distorted(nm, spectrum, roughness, random):
    """Shaded, tilted, shifted, with other depths of absorption, and with smooth and ragged errors of gain."""
    order = np.argsort(nm)
    shifted = np.interp(nm + roughness * random.uniform(-1.5, 1.5), nm[order], spectrum[order])
    level = shifted.mean()
    deepened = level * (np.maximum(shifted, 1e-3) / level) ** np.exp(0.1 * roughness * random.standard_normal())
    waves = gaussian_filter1d(random.standard_normal(len(nm)), len(nm) / 20)
    errors = (
        random.normal(0, 0.06) * (nm - nm.mean()) / 1000
        + 0.015 * waves / waves.std()
        + random.normal(0, 0.004, len(nm))
    )
    return random.uniform(0.6, 1) * deepened * np.exp(roughness * errors)


def searches(case, together):
    """The record's detections, for each mineral."""
    names = names_of(case)
    asked = [targets_of(case)] if together else case.get("materials", names)
    records = [searched(case["path"], each, **case["options"]) for each in asked]
    return {name: [each for record in records for each in record.detections if each.target == name] for name in names}


def object_at(case, name, row, column):
    return next(
        (
            index
            for index, each in enumerate(case["objects"])
            if name in (each["material"], None)
            and -1 <= row - each["row"] <= each["side"]
            and -1 <= column - each["column"] <= each["side"]
        ),
        None,
    )


class Figures(NamedTuple):
    """These describe the confirmed detections of some cases. `outcomes` pairs each probability with the truth."""

    precision: float
    recall: float
    quiet: float
    size_of_one_pixel: float
    recall_with_family: float
    outcomes: np.ndarray


def figures(cases, together=False):
    right, found, quiet, sizes, as_family, outcomes = [], [], [], [], [], []
    for case in cases:
        for name, detections in searches(case, together).items():
            hits = {each: object_at(case, name, each.region.peak_row, each.region.peak_column) for each in detections}
            confirmed = {each: hit for each, hit in hits.items() if each.status == "confirmed"}
            own = [index for index, each in enumerate(case["objects"]) if each["material"] == name]
            right += [hit is not None for hit in confirmed.values()]
            found += [index in confirmed.values() for index in own]
            as_family += [
                index in [hit for each, hit in hits.items() if each.family or each in confirmed] for index in own
            ]
            quiet += [not confirmed] * (name in case["absent"])
            lone = [each for each, hit in confirmed.items() if hit is not None and case["objects"][hit]["side"] == 1]
            sizes += [each.region.pixels for each in lone]
            outcomes += [(each.probability, hit is not None) for each, hit in hits.items()]
    return Figures(*map(np.mean, (right, found, quiet, sizes, as_family)), np.array(outcomes))


def mixed_scenes(folder, cases=None, seed=0):
    """Scenes, by default of naming/, with pairs of absent minerals added in equal parts, as other specimens."""
    random = np.random.default_rng(seed)
    for case in cases or given_scenes():
        scene, image = opened(case["path"])
        nm, image, objects = scene.wavelengths.centres, image.copy(), list(case["objects"])
        known = {specimen(name) for name in library(FOLDER / "library.csv").names}
        for pair in (case["absent"][:2], case["absent"][2:4]):
            samples = [
                scene.resample(each for each in library(USGS_ZIP).select(name) if specimen(each.name) not in known)
                for name in pair
            ]
            spectra = [random.choice(each[np.isfinite(each).all(axis=1)]) for each in samples]
            for fill in (0.5, 1):
                row, column = _free_place(objects, image.shape, random)
                patch = image[row : row + 2, column : column + 2]
                patch += fill * (_distorted(nm, np.mean(spectra, axis=0), 1, random) - patch)
                objects += [{"material": name, "fill": fill, "row": row, "column": column, "side": 2} for name in pair]
        path = write_tif(Path(folder, f"mixed_{Path(case['path']).name}"), image, nm)
        yield {**case, "path": path, "present": case["absent"][:4], "absent": case["absent"][4:], "objects": objects}


def _free_place(objects, shape, random):
    while True:
        row, column = random.integers(1, np.subtract(shape[:2], 3)).tolist()
        if all(max(abs(row - each["row"]), abs(column - each["column"])) > 5 for each in objects):
            return row, column


def searched(path, targets, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return hypersift.search(DATA / path, targets, **options)


def cuprite_auc(record):
    truth = np.array([bool(families(record.targets[0].name) & each) for each in labels("cuprite")])
    return Roc.of(record.score().ravel()[truth], [record.score().ravel()[~truth]]).auc


def hysu_panels():
    """The two largest panels of each material, with all that is confirmed on each when all five are searched for."""
    names = ("Bitumen", "Red Metal", "Blue Fabric", "Red Fabric", "Green Fabric")
    records = {
        name: searched("scenes/hysu/Full.tif", name, library=SCENES / "hysu/field_spectra.txt") for name in names
    }
    truths = {name: truth_of(f"hysu/truth_{name.lower().replace(' ', '_')}.tif") for name in names}
    for name in names:
        parts = label(truths[name], np.ones((3, 3)))[0]
        for part in np.argsort(-np.bincount(parts.ravel())[1:])[:2] + 1:
            on_it = [
                other
                for other, record in records.items()
                for each in record.confirmed
                # Panels touch, so a pixel on their common edge is rightly the other material's too.
                if np.mean(((parts == part) & ((other == name) | ~truths[other]))[tuple(each.region.positions.T)]) > 0.6
            ]
            yield name, on_it
