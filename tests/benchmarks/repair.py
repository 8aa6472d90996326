"""What is diagnosed on real scenes, what the repairs gain on troubled ones, and what they cost."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from headless import run

import hypersift
from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.jobs.repair.diagnosis import health_facts
from hypersift.algorithms.jobs.repair.scene_repair import scene_health

from .. import ground, naming
from .. import troubles as t
from ..cases import opened
from ..making import write_envi, write_tif
from ..radiance import as_radiance
from ..shared import DATA, SENSORS
from . import ground as ground_benchmark
from .common import in_turns, table, write_scene

_SINGLY = {
    "Noise of 1 in 50": [t.noise(50)],
    "Stripes of 2%": [t.stripes(0.02)],
    "20 dead elements": [t.dead(20)],
    "8 nm too long": [t.shift(8)],
    "Smile of 6 nm": [t.smile(6)],
    "Clouds on 15%": [t.clouds(0.15)],
}
_OTHERS = {
    "Noise of 1 in 200": [t.noise(200)],
    "Noise of 1 in 30": [t.noise(30)],
    "Stripes of 0.5%": [t.stripes(0.005)],
    "Stripes of 5%": [t.stripes(0.05)],
    "20 dead elements": [t.dead(20)],
    "4 nm too short": [t.shift(-4)],
    "12 nm too long": [t.shift(12)],
    "Smile of 10 nm": [t.smile(10)],
    "Clouds on 30%": [t.clouds(0.3)],
    "Noise of 1 in 70, and 6 nm too long": [t.noise(70), t.shift(6)],
    "Stripes of 2%, and noise of 1 in 100": [t.stripes(0.02), t.noise(100)],
    "Clouds on 15%, and stripes of 2%": [t.clouds(0.15), t.stripes(0.02)],
}
_ABSENT = "calcite; talc; sauconite; epidote; gypsum; dolomite"


def main():
    ground_benchmark.questions("troubled absent", "troubled present")
    diagnoses()
    shifts()
    with tempfile.TemporaryDirectory() as folder:
        other_cases(Path(folder))
        lone_pixels(Path(folder))
        costs(Path(folder))


def real_scenes():
    patterns = ("scenes/*/scene.tif", "scenes/*/scene.img", "scenes/hysu/Full.tif", "radiance/*_ng.tif")
    paths = [path for pattern in patterns for path in sorted(DATA.glob(pattern))]
    paths += [DATA / "radiance/indian_pines.tif", ground.FOLDER / "moffett.tif", ground.FOLDER / "paris.tif"]
    endings = (".hdr", ".xml", ".md", ".json")
    return paths + sorted(path for path in SENSORS.glob("*/*") if path.suffix not in endings)


def diagnoses():
    rows = []
    for path in real_scenes():
        facts = health_facts(scene_health(hypersift.open_scene(path), Feedback()))
        figures = zip(("signal_to_noise", "stripes", "wavelength_shift_nm"), (".0f", ".2%", "+.1f"))
        shown = ("" if facts[name] is None else format(facts[name], form) for name, form in figures)
        rows.append([f"{path.parent.name}/{path.name[:20]}", *shown, ", ".join(facts["troubles"])])
    table("The real scenes", ["", "Signal to noise", "Stripes", "Shift (nm)", "Troubles"], rows)


def shifts():
    rows = []
    for path in ("ground/cuprite.tif", "ground/jasper.tif", "ground/moffett.tif", "ground/jasper-vnir.tif"):
        scene, image = opened(path)
        nm = scene.wavelengths.centres
        images = {"": image, "noise of 1 in 50": t.with_troubles(image, nm, t.noise(50))[0]}
        for label, each in {**images, "radiance": as_radiance(image, nm)}.items():
            found = {by: hypersift.repair(each, nm + by).health for by in (-12, -7, -3, 3, 5, 12)}
            errors = [abs(by + it["wavelength_shift_nm"]) for by, it in found.items() if it["shift_shown_by"]]
            rulers = " or ".join(sorted({it["shift_shown_by"] or "nothing" for it in found.values()}))
            rows.append([path, label, f"{len(errors)} of {len(found)}", f"{max(errors, default=0):.1f}", rulers])
    table("Shifts of 3 to 12 nm", ["", "", "Found", "Worst error (nm)", "By"], rows)


def other_cases(folder, cases=_OTHERS):
    present = [each for each in ground.questions("present") if "vnir" not in each["scene"] and not each.get("library")]
    rows = []
    for (label, troubles), in_radiance in [(case, False) for case in cases.items()] + [
        (case, True) for case in [("Sound", []), *_SINGLY.items()] if cases is _OTHERS
    ]:
        figures = {"auto": [], "never": []}
        for name in dict.fromkeys(each["scene"] for each in present):
            scene, image = opened(f"ground/{name}")
            path = _troubled(folder, image, scene.wavelengths.centres, troubles, in_radiance)
            asked = [each for each in present if each["scene"] == name]
            for repair, found in figures.items():
                record = naming.searched(path, "; ".join([*(each["target"] for each in asked), _ABSENT]), repair=repair)
                found += _outcomes(record, asked, _clear(image, troubles))
        rows.append([label + ", in radiance" * in_radiance, *(_summed(found) for found in figures.values())])
    table("Other troubles: mean F1, things denied, absent things confirmed", ["", "Repaired", "As it is"], rows)


def _troubled(folder, image, nm, troubles, in_radiance=False):
    """Write the scene with the troubles. Clouds come before the atmosphere, and the sensor's faults after it."""
    clouds, others = ([each for each in troubles if _is_cloud(each) == it] for it in (True, False))
    image = t.with_troubles(image, nm, *clouds)[0]
    return write_tif(
        folder / "troubled.tif", *t.with_troubles(as_radiance(image, nm) if in_radiance else image, nm, *others)
    )


def _clear(image, troubles):
    """Return the mask of the pixels that no cloud or shadow of the troubles touches."""
    nm, ones = np.array([500.0]), np.ones((*image.shape[:2], 1))
    return t.with_troubles(ones, nm, *filter(_is_cloud, troubles))[0][..., 0] == 1


def _is_cloud(trouble):
    return trouble.__qualname__.startswith("clouds")


def _outcomes(record, asked, clear):
    """Yield the F1 of each present thing, and for each absent one NaN if it is confirmed."""
    for question, findings in zip([*asked, *[None] * len(record.findings)], record.findings):
        if question:
            yield ground.f1(question, record, findings.target, clear)
        elif findings.having("confirmed"):
            yield np.nan


def _summed(outcomes):
    return f"{np.nanmean(outcomes):.2f}, {outcomes.count(0)}, {np.isnan(outcomes).sum()}"


def lone_pixels(folder):
    rows = []
    for label, troubles in _SINGLY.items():
        counts = {"auto": 0, "never": 0}
        for case in naming.given_scenes():
            scene, image = opened(case["path"])
            path = _troubled(folder, image, scene.wavelengths.centres, troubles)
            for repair in counts:
                record = naming.searched(path, ";".join(case["present"]), repair=repair, **case["options"])
                places = ((each.target, each.region.peak_row, each.region.peak_column) for each in record.confirmed)
                hits = {naming.object_at(case, *place) for place in places} - {None}
                counts[repair] += sum(case["objects"][hit]["side"] == 1 for hit in hits)
        rows.append([label, *counts.values()])
    table("Targets of one pixel that are confirmed in naming/, of 36", ["", "Repaired", "As it is"], rows)


def costs(folder):
    with hypersift.open_scene(sound := write_scene(folder / "sound.img", 672, 400)) as scene:
        every = t.clouds(0.1), t.smile(6), t.noise(70), t.stripes(0.02), t.dead(20), t.shift(6)
        image, nm = t.with_troubles(scene.to_array(), scene.wavelengths.centres, *every)
        troubled = write_envi(folder / "troubled.img", image, "bil", wavelength=nm)
        outputs = {"TARGETS": "jarosite", "SCORE": str(folder / "score.tif"), "DETECTIONS": "TEMPORARY_OUTPUT"}
        works = {path: partial(run, "detect", {"INPUT": path, **outputs}) for path in (sound, troubled)}
        check, plain, mending = in_turns({"check": partial(scene_health, scene, Feedback()), **works}).values()
    mended = ", ".join(health_facts(scene_health(hypersift.open_scene(troubled), Feedback()))["troubles"])
    rows = [
        ["detect on a sound scene, less its check", f"{plain - check:.2f}", ""],
        ["The check", f"{check:.2f}", f"{check / (plain - check):.2f}"],
        [f"detect with {mended}", f"{mending:.2f}", f"{mending / (plain - check):.2f}"],
    ]
    table("The cost at 672 x 400 x 186", ["", "Seconds", "Against the first"], rows)
