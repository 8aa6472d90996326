"""Scenes with several minerals and decoys implanted: those of naming/, and more made here."""

import re
import warnings
from pathlib import Path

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
        nm, image = scene.wavelengths.centres, image.copy()

        def usable(entries, scene=scene):
            values = scene.resample(map(load, entries))
            return values[np.isfinite(values).all(axis=1)]

        samples = {name: usable([each for each in usgs if each.material == name]) for name in _MINERALS.split()}
        chosen = random.permutation([name for name, values in samples.items() if len(values)]).tolist()[:12]
        decoys = usable(random.choice([each for each in usgs if "Artificial" in each.category], 20))[:3]
        noise = 1 / np.sqrt(np.diag(np.linalg.pinv(np.cov(image[np.isfinite(image).all(axis=2)].T))))
        cells, objects = iter(random.permutation(np.argwhere(np.ones(np.array(image.shape[:2]) // 7)))), []
        implants = [
            *((name, random.choice(samples[name])) for name in chosen[:6]),
            *(("decoy", each) for each in decoys),
        ]
        for name, spectrum in implants:
            for fill, side in ((0.1, 3), (0.25, 2), (0.5, 1), (1, 2)):
                row, column = (7 * next(cells) + 2).tolist()
                seen = _distorted(nm, spectrum, roughness, random)
                patch = image[row : row + side, column : column + side]
                patch += fill * (seen - patch) + np.sqrt(1 - (1 - fill) ** 2) * noise * random.standard_normal(
                    patch.shape
                )
                objects.append({"material": name, "fill": fill, "row": row, "column": column, "side": side})
        path = write_tif(Path(folder, f"{seed}_{roughness}_{number}.tif"), image, nm)
        yield {"path": path, "present": chosen[:6], "absent": chosen[6:], "objects": objects, "options": {}}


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
    names = case["present"] + case["absent"]
    records = [searched(case["path"], terms, **case["options"]) for terms in ([";".join(names)] if together else names)]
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


def figures(cases, together=False):
    """Precision, recall, quiet, and the mean size of the confirmed one-pixel objects."""
    right, found, quiet, sizes = [], [], [], []
    for case in cases:
        for name, detections in searches(case, together).items():
            regions = [each.region for each in detections if each.status == "confirmed"]
            hits = [object_at(case, name, region.peak_row, region.peak_column) for region in regions]
            right += [hit is not None for hit in hits]
            found += [index in hits for index, each in enumerate(case["objects"]) if each["material"] == name]
            quiet += [not regions] * (name in case["absent"])
            sizes += [
                region.pixels
                for region, hit in zip(regions, hits)
                if hit is not None and case["objects"][hit]["side"] == 1
            ]
    return tuple(map(np.mean, (right, found, quiet, sizes)))


def mixed_scenes(folder):
    """The scenes of naming/ with pairs of their absent minerals added, in equal parts, as other specimens."""
    random = np.random.default_rng(0)
    for case in given_scenes():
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
        path = write_tif(Path(folder, f"mixed_{case['scene']}"), image, nm)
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
    for name in names:
        parts = label(truth_of(f"hysu/truth_{name.lower().replace(' ', '_')}.tif"), np.ones((3, 3)))[0]
        for part in np.argsort(-np.bincount(parts.ravel())[1:])[:2] + 1:
            on_it = [
                other
                for other, record in records.items()
                for each in record.confirmed
                if np.mean(parts[tuple(each.region.positions.T)] == part) > 0.6
            ]
            yield name, on_it
