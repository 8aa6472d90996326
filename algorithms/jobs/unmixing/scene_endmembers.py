"""A scene's endmembers, named and placed, as a library, as points and as a report."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np

from ...errors import Cancelled, HyperSiftError
from ...feedback import Feedback, listed
from ...formats.geo.features import wkb_of
from ...formats.geo.gdal_access import ogr
from ...formats.libraries.reference_library import ReferenceLibrary
from ...formats.libraries.spectrum import Spectrum
from ...formats.outputs.edits import Matching
from ...formats.outputs.file_formats import HTML, TABLE
from ...formats.outputs.spectra_csv import write_spectra
from ...formats.outputs.vector_layer import POINT, Feature, Layer
from ...formats.outputs.vectors import check_vector_output, write_detection_layers
from ...formats.scenes.binning import binned_if_fine, check_bands_fit
from ...formats.scenes.request import SceneRequest
from ...formats.scenes.scene import Scene
from ...numerics.spectra.plot_gaps import with_gaps
from ...numerics.unmixing.endmember_extraction import Endmembers, extract_endmembers
from ...reports.charts import Line, line_chart
from ...reports.map_pictures import colour_caption, colour_picture, map_picture
from ...reports.page import Page
from ..identification.identities import Identity, identities_on
from ..identification.scene_preparation import fit_for_naming, identifier_of
from ..repair.scene_repair import repaired
from ..run import Run
from ..search.picked_pixels import pixel_names

PLACES_LAYER = "endmembers"
_FIELDS = {
    "number": int,
    "name": str,
    "material": str,
    "second": str,
    "fit": float,
    "pure_pixels": int,
    "peak_row": int,
    "peak_col": int,
    "peak_x": float,
    "peak_y": float,
}
_TITLES = ("Number", "Name", "Best match", "Second", "Fit", "Pure pixels", "Row", "Column")
_PICTURE_SIDE = 800


@dataclass(frozen=True)
class EndmemberOutputs:
    """These are paths. An empty one is not written."""

    library: str = ""
    places: str = ""
    report: str = ""


@dataclass(frozen=True, eq=False)
class SceneEndmembers:
    """These are the endmembers that were `found` on the bands of `scene`, and what each of them is."""

    scene: Scene
    found: Endmembers
    identities: Sequence[Identity]

    @property
    def names(self) -> list[str]:
        """Return the best match of each. A repeat is named so that a library takes it for a material of its own."""
        names: list[str] = []
        for number, each in enumerate(self.identities, 1):
            match = f" ({each.material})" if each.material else ""
            names.append(each.material if match and each.material not in names else f"Endmember {number}{match}")
        return names

    @property
    def spectra(self) -> list[Spectrum]:
        return self.scene.as_spectra(self.names, self.found.spectra)

    @property
    def rows(self) -> list[tuple[object, ...]]:
        """Return each one's row of the report's table, with which its fields in PLACES begin."""
        found = zip(self.names, self.identities, self.found.pixels.tolist(), self.found.positions.tolist())
        return [
            (number, name, each.material, each.second, round(each.fit, 3) if each.material else np.nan, pixels, *place)
            for number, (name, each, pixels, place) in enumerate(found, 1)
        ]

    @property
    def summary(self) -> str:
        return f"{len(self.names)} endmember{'s' * (len(self.names) > 1)}: {listed(self.names)}."


def find_endmembers(
    request: SceneRequest, count: int | None, reference: ReferenceLibrary, outputs: EndmemberOutputs, feedback: Feedback
) -> SceneEndmembers:
    """Find a scene's endmembers, write the outputs, and return them. With no `count`, their number is judged."""
    with Run("endmembers", astuple(outputs), feedback, request, count=count, reference=reference.path) as run:
        run.staging.expect({outputs.library: TABLE, outputs.report: HTML})
        scene = open_for_unmixing(run, request)
        if outputs.places:
            check_vector_output(run.staging, outputs.places, PLACES_LAYER)
        result = endmembers_of(scene, count, reference, run, feedback.part(0, 0.9))
        if outputs.library:
            write_spectra(run.staging.path(outputs.library), result.spectra)
        if outputs.places:
            _write_places(run, result, outputs.places)
        if outputs.report:
            run.write_report(_page(result, feedback.part(0.9, 1)), outputs.report)
    return result


def open_for_unmixing(run: Run, request: SceneRequest) -> Scene:
    """Return the mended scene. It is not denoised, since a fit over all bands averages the noise out."""
    scene = run.open_scene(request)
    scene = scene if request.bands else binned_if_fine(scene, run.feedback)
    check_bands_fit(scene)
    return repaired(scene, run, request.keeps_faults, denoise=False)


def endmembers_of(
    scene: Scene, count: int | None, reference: ReferenceLibrary, run: Run, feedback: Feedback
) -> SceneEndmembers:
    """Return the endmembers of an open scene. They are in reflectance and are named, where the scene allows that."""
    run.staging.protect(reference.files)
    try:
        scene = run.using(fit_for_naming(scene, feedback))
        identifier = identifier_of(scene, reference, feedback)
    except Cancelled:
        raise
    except HyperSiftError as reason:
        identifier = None
        feedback.warn(f"The endmembers are in the scene's own quantity, and are not named. {reason}")
    found = extract_endmembers(scene, count, feedback)
    places = pixel_names(found.positions.tolist())
    identities = identities_on(identifier, places, found.spectra) if identifier else list(map(Identity, places))
    result = SceneEndmembers(scene, found, identities)
    run.record(count_used=len(places))
    feedback.note(result.summary + ("" if count else " Their number was judged from the scene; COUNT sets another."))
    return result


def spectra_chart(scene: Scene, names: Sequence[str], rows: np.ndarray) -> str:
    """Return a chart of spectra on the scene's bands."""
    lines = [Line(name, *with_gaps(scene.axis, scene.bands, row)) for name, row in zip(names, rows)]
    across = "Wavelength (nm)" if scene.wavelengths else "Band"
    return line_chart(lines, across, scene.description.quantity.kind.capitalize())


def _write_places(run: Run, result: SceneEndmembers, output: str) -> None:
    grid = result.scene.grid
    points = grid.to_map(result.found.positions[:, ::-1] + 0.5).tolist()
    features = [
        Feature(wkb_of(ogr.CreateGeometryFromWkt(f"POINT ({x!r} {y!r})")), dict(zip(_FIELDS, (*row, x, y))))
        for (x, y), row in zip(points, result.rows)
    ]
    layer = Layer(PLACES_LAYER, grid.crs, _FIELDS, features, run.metadata, POINT)
    write_detection_layers(run.staging, output, [layer], Matching(group=("name",)))


def _page(result: SceneEndmembers, feedback: Feedback) -> Page:
    scene, found = result.scene, result.found
    page = Page(f"Endmembers of {Path(scene.source.path).name}", result.summary)
    page.paragraph(
        "Each is the mean of the scene's purest pixels of one kind, which may still be a mixture on the ground. "
        f"Together they leave {found.misfit:.1%} of a typical pixel unexplained. Unmix says how much each covers."
    )
    places = ((found.positions[:, ::-1] + 0.5) / scene.shape[1::-1]).tolist()
    picture = map_picture(colour_picture(scene, _PICTURE_SIDE, feedback), dict(enumerate(map(tuple, places), 1)))
    page.figure(picture, f"{colour_caption(scene)}. A numbered ring marks the pixel that is most like each endmember.")
    labels = [f"{number}. {name}" for number, name in enumerate(result.names, 1)]
    page.figure(spectra_chart(scene, labels, found.spectra), "The spectrum of each endmember, numbered as on the map.")
    page.table(_TITLES, result.rows)
    return page
