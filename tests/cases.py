"""Detection cases on real scenes: the 47 of cases.json, and more made here from other scenes and minerals."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.ndimage import maximum_filter

import hypersift
from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.numerics.cubes.blocks import ArrayCube
from hypersift.algorithms.numerics.detectors import method_named
from hypersift.algorithms.numerics.evaluation.replacement_model import convoy, implanted
from hypersift.algorithms.numerics.evaluation.roc import Roc
from hypersift.algorithms.numerics.target import Target

from .shared import DATA, SCENES, USGS_ZIP, listed

IMPLANT_SCENES = (
    "scenes/cuprite/scene.img",
    "scenes/jasper/scene.tif",
    "scenes/hysu/Full.tif",
    "sensors/aviris_classic/AV_mastercal_testdata.bsq",
    "sensors/hyspex_bavaria/Bavaria_farmland_LMU_Hyspex_subset.bsq",
    "sensors/enmap_potsdam/enmap_potsdam_tile_128_0.tif",
)
MINERALS = (
    "Alunite",
    "Calcite",
    "Dolomite",
    "Epidote",
    "Goethite",
    "Gypsum",
    "Kaolinite",
    "Muscovite",
    "Nontronite",
    "Talc",
)
CONVOY_SCENES = {"Cuprite": "scenes/cuprite/scene.img", "Jasper Ridge": "scenes/jasper/scene.tif"}
PICK_SCENES = ("san_diego", "airport_1", "gulfport", "texas_coast", "hydice")


@dataclass
class Case:
    group: str
    scene: str
    image: np.ndarray
    atoms: np.ndarray
    targets: np.ndarray
    background: np.ndarray
    baselines: dict
    is_picked: bool = False

    def score(self, method, **settings):
        if method == "detect" and not settings:
            bands = opened(self.scene)[0].wavelengths
            return hypersift.detect(
                self.image, self.atoms, wavelengths_nm=bands.centres if bands and not self.is_picked else None
            )
        return self.contrast(method_named(method, **settings))

    def contrast(self, method):
        return method.score_image(ArrayCube(self.image), Target(self.atoms, self.atoms[:0]), Feedback())

    def auc_pd(self, score):
        roc = Roc.of(score[self.targets], [score[self.background]])
        return roc.auc, roc.pd_at(0.001)


@cache
def opened(path):
    scene = hypersift.open_scene(DATA / path)
    return scene, scene.to_array()


@cache
def library(path):
    return hypersift.read_library(path)


def truth_of(path):
    return band_of(SCENES / path) != 0


def band_of(path):
    from hypersift.algorithms.formats.scenes.single_band import SingleBand  # Here, since it needs GDAL.

    with SingleBand(str(path)) as image:
        return image.read(image.whole).values[..., 0]


def given_cases():
    for entry in listed(SCENES / "cases.json"):
        path = f"scenes/{entry['scene']}"
        scene, image = opened(path)

        def spectra(names, scene=scene, entry=entry):
            return scene.resample(library(SCENES / entry["library"]).select(";".join(names)))

        if "implant" in entry:
            where = np.zeros(image.shape[:2], bool)
            for row, column, height, width in entry["implant"]["blocks"]:
                where[row : row + height, column : column + width] = True
            mixed = implanted(image, where, spectra(entry["implant"]["mean_of"]).mean(axis=0), entry["implant"]["fill"])
            yield Case(entry["group"], path, mixed, spectra(entry["targets"]), where, ~where, entry["auc_pd"])
        else:
            picks = entry.get("pixels", [])
            atoms = None if picks else spectra(entry["targets"])
            yield _with_truth(entry["group"], path, truth_of(entry["truth"]), picks, atoms, entry["auc_pd"])


def many_picks_cases():
    """Each case of many_picks.json twice: with the pixels as atoms, and with their mean."""
    for entry in listed(SCENES / "many_picks.json"):
        case = _with_truth(
            entry["group"], f"scenes/{entry['scene']}", truth_of(entry["truth"]), entry["pixels"], None, {}
        )
        yield case
        yield replace(case, group=f"{case.group}, mean", atoms=case.atoms.mean(axis=0, keepdims=True))


def crop_cases(seed=0, draws=3):
    """Five picks of each crop of 400 pixels or more in Indian Pines, against the other labelled pixels."""
    random, path = np.random.default_rng(seed), "radiance/indian_pines.tif"
    classes = band_of(DATA / "radiance" / "indian_pines_classes.tif").astype(int)
    for crop in np.repeat(np.flatnonzero(np.bincount(classes.ravel())[1:] >= 400) + 1, draws):
        case = _with_truth(
            "crops", path, classes == crop, random.choice(np.argwhere(classes == crop), 5, False), None, {}
        )
        yield replace(case, background=(classes != crop) & (classes > 0))


def new_cases(seed=0):
    """Other picks in the scenes with truth; and one USGS sample implanted while the dictionary holds the others."""
    random = np.random.default_rng(seed)
    for name in PICK_SCENES:
        truth = truth_of(f"{name}/truth.tif")
        for count in (1, 1, 1, 3, 3):
            picks = random.choice(np.argwhere(truth), count, replace=False)
            yield _with_truth(f"new picks of {count}", f"scenes/{name}/scene.tif", truth, picks, None, {})
    for path in IMPLANT_SCENES:
        scene, image = opened(path)
        for mineral in MINERALS:
            samples = _samples(scene, mineral, random)
            where = _patches(image.shape[:2], random)
            mixed = implanted(image, where, samples[0], random.choice([0.02, 0.05, 0.1, 0.2]))
            yield Case("new implants", path, mixed, samples[1:], where, ~where, {})


def convoy_held(name, fill, **settings):
    """The share of the paper's convoy that the sparse image holds, and the share of other pixels that are active."""
    scene, image = opened(CONVOY_SCENES[name])
    atoms = scene.resample(s for s in library(USGS_ZIP).select("Jarosite") if s.name.startswith("Jarosite "))
    atoms, where = atoms[np.isfinite(atoms).all(axis=1)][:6], np.zeros(image.shape[:2], bool)
    for block in convoy(image.shape):
        where[block.slices] = True
    target = atoms.mean(axis=0)
    sparse = hypersift.decompose(implanted(image, where, target, fill), atoms, **settings).sparse
    return (sparse[where] @ target).mean() / (fill * target @ target), sparse[~where].any(axis=1).mean()


def averaged(cases, values):
    """Means within groups, and the mean of those."""
    groups = {case.group: None for case in cases}
    means = {group: np.mean([v for case, v in zip(cases, values) if case.group == group], axis=0) for group in groups}
    return means, np.mean(list(means.values()), axis=0)


def _with_truth(group, path, truth, picks, atoms, baselines):
    image, targets = opened(path)[1], truth.copy()
    if len(picks):
        rows, columns = np.transpose(picks)
        atoms, targets[rows, columns] = image[rows, columns].astype(float), False
    return Case(group, path, image, atoms, targets, ~maximum_filter(truth, 3), baselines, bool(len(picks)))


def _patches(shape, random):
    """Squares of 1, 2 and 3 pixels, over about 1% of the image."""
    where = np.zeros(shape, bool)
    while where.mean() < 0.01:
        side = random.choice([1, 1, 1, 2, 3])
        row, column = random.integers(0, np.subtract(shape, side))
        where[row : row + side, column : column + side] = True
    return where


def outcrop_cases(seed=0):
    """One round outcrop over 3 to 20% of the scene, richest at its middle, of a sample in the dictionary or not."""
    random = np.random.default_rng(seed)
    for path in IMPLANT_SCENES[:3]:
        scene, image = opened(path)
        for mineral, cover in zip(MINERALS[:9], [0.03, 0.1, 0.2] * 3):
            samples = _samples(scene, mineral, random)
            middle = random.uniform(0.3, 0.7, 2) * image.shape[:2]
            distance = np.linalg.norm(np.indices(image.shape[:2]).T - middle, axis=2).T
            where = distance < np.quantile(distance, cover)
            fills = (0.35 - 0.25 * distance[where] / distance[where].max()) * random.uniform(0.7, 1.3, where.sum())
            mixed = implanted(image, where, samples[0], fills[:, None])
            yield Case(f"outcrop over {cover:.0%}", path, mixed, samples[random.integers(2) :], where, ~where, {})


def _samples(scene, mineral, random):
    samples = scene.resample(s for s in library(USGS_ZIP).select(mineral) if s.name.startswith(f"{mineral} "))
    return random.permutation(samples[np.isfinite(samples).all(axis=1)])[:6]
