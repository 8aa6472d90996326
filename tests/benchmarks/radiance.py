"""What is still found, confirmed and named when a scene is seen through an atmosphere."""

import tempfile

import hypersift
from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.formats.libraries.material_names import is_mineral
from hypersift.algorithms.formats.libraries.reference_library import ReferenceLibrary
from hypersift.algorithms.formats.scenes.request import SceneRequest
from hypersift.algorithms.jobs.identification.material_map import MapOutputs, map_scene

from .. import naming, radiance
from ..cases import opened
from .common import table


def main():
    with tempfile.TemporaryDirectory() as folder:
        results = {name: radiance.pd_through(folder, name) for name in ("", *radiance.ATMOSPHERES)}
        groups, plain = results[""]
        rows = [
            [name or "reflectance", *(f"{pd:.3f}" for pd in (*pds.values(), mean)), f"{mean / plain:.0%}"]
            for name, (pds, mean) in results.items()
        ]
        table("detect's Pd on the cases that have wavelengths", ["Atmosphere", *groups, "Mean", "Kept"], rows)
        rows = [
            [name, *(f"{value:.3f}" for value in naming.figures(radiance.naming_scenes(folder, name))[:3])]
            for name in radiance.ATMOSPHERES
        ]
        table("naming/ as radiance", ["Atmosphere", "Precision", "Recall", "Quiet"], rows)
        _names(folder)
    errors = [f"{error:.4f}" for error in radiance.pasadena_errors()]
    table(
        "Empirical line at Pasadena, each surface left out",
        ["Lawn", "Green turf", "Red turf", "Dark", "Arena"],
        [errors],
    )


def _names(folder):
    rows = []
    for path in ("scenes/cuprite/scene.img", "scenes/jasper/scene.tif", "naming/potsdam_1.tif"):
        scene, image = opened(path)
        plain = hypersift.map_materials(image, scene.wavelengths.centres)
        expected = set(plain.names.values())
        for name in radiance.ATMOSPHERES:
            request = SceneRequest(radiance.written_as_radiance(folder, path, name))
            holdings = map_scene(request, ReferenceLibrary(), MapOutputs(), Feedback()).holdings
            minerals = [each for each in holdings if is_mineral(each.material)]
            shares = [
                sum(each.pixels for each in minerals if (each.material in expected) == is_so) / image[..., 0].size
                for is_so in (True, False)
            ]
            rows.append(
                [
                    path.split("/")[1],
                    name,
                    *(f"{share:.1%}" for share in shares),
                    "; ".join(each.material for each in minerals[:3]),
                ]
            )
    table(
        "Minerals mapped in radiance, as shares of the pixels",
        ["", "Atmosphere", "Also in reflectance", "Others", "The commonest"],
        rows,
    )
