"""The spectra that show why a place was taken for a material, on the range that matters for it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...formats.libraries.material_names import is_mineral
from ...numerics.identification.groups import members_of
from ...numerics.identification.ranges import CLAYS, IRON, Range
from ...numerics.spectra.continuum import remove_continuum
from ...numerics.spectra.plot_gaps import with_gaps
from ...reports.charts import Line, line_chart
from ...reports.colours import line_colour
from .detections import Detection
from .record import Record

_MARGIN_NM, _FEWEST_BANDS = 60, 10
_SEEN, _RIVAL = "#1c2330", "#8a8f98"


class EvidencePlot(NamedTuple):
    """This holds a place's spectrum, the target's and the closest rival's, by label, in values that JSON can store."""

    x_title: str
    y_title: str
    x: list[float]
    spectra: dict[str, list[float]]

    def chart(self, target: str, size: tuple[int, int] = (360, 240)) -> str:
        """Return it as SVG, with the place in black and the target in its own colour."""
        looks = (("Image: {}", _SEEN), ("{} (reference)", line_colour(target)), ("{} (closest rival)", _RIVAL))
        lines = [
            Line(form.format(label), np.array(self.x), np.array(values), colour == _RIVAL, colour)
            for (label, values), (form, colour) in zip(self.spectra.items(), looks)
        ]
        return line_chart(lines, self.x_title, self.y_title, size=size)


def evidence_plot(record: Record, detection: Detection) -> EvidencePlot:
    """Return the evidence at a detection's peak. A mineral's is cut to its absorptions, with the continuum removed."""
    scene, target = record.scene, detection.target
    spectra = record.evidence(target, detection.region.peak_row, detection.region.peak_column)
    shown, y_title = np.arange(len(scene.bands)), scene.description.quantity.kind.capitalize()
    has_absorptions = scene.wavelengths and target in spectra and (is_mineral(target) or members_of(target.lower()))
    if has_absorptions and (span := _absorbing_range(scene.axis, spectra[target])):
        shown = _bands_of(scene.axis, span)
        spectra = {label: values[shown] for label, values in spectra.items()}
        if not any((values <= 0).any() for values in spectra.values()):
            spectra = {label: remove_continuum(scene.axis[shown], values) for label, values in spectra.items()}
            y_title = "Continuum removed"
    lines = {label: with_gaps(scene.axis[shown], scene.bands[shown], values) for label, values in spectra.items()}
    return EvidencePlot(
        "Wavelength (nm)" if scene.wavelengths else "Band",
        y_title,
        next(iter(lines.values()))[0].round(1).tolist(),
        {label: [float(f"{value:.4g}") for value in values] for label, (_, values) in lines.items()},
    )


def _absorbing_range(wavelengths: np.ndarray, spectrum: np.ndarray) -> Range | None:
    """Return the range in which the spectrum's absorption is the clearest, or None if it is faint in both."""

    def clarity(span: Range) -> float:
        bands = _bands_of(wavelengths, span)
        bands = bands[spectrum[bands] > 0]
        if len(bands) < _FEWEST_BANDS:
            return 0
        return float(1 - remove_continuum(wavelengths[bands], spectrum[bands]).min()) / span.least_depth

    best = max((CLAYS, IRON), key=clarity)
    return best if clarity(best) >= 1 else None


def _bands_of(wavelengths: np.ndarray, span: Range) -> np.ndarray:
    return np.flatnonzero((wavelengths >= span.start - _MARGIN_NM) & (wavelengths <= span.stop + _MARGIN_NM))
