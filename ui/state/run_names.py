"""A run's name: its materials, its method, and what sets it apart from the last run that had both."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

from ...algorithms.numerics.detectors import DEFAULT_METHOD
from ...algorithms.toolbox.parameters import tr
from .results import Result
from .settings import Settings

_LONGEST_NAME, _LONGEST_LIST, _MOST_DIFFERENCES = 40, 24, 3


def run_name(materials: Sequence[str], settings: Settings, earlier: Sequence[Result]) -> str:
    method = settings.full_method
    name = tr("{} by {}").format(
        _subject(materials) or tr("Picked pixels" if settings.picks else "Anomalies"),
        "detect" if method == DEFAULT_METHOD else tr(method.label).split(" (")[0],
    )
    alike = [each for each in earlier if f"{each.label} (".startswith(f"{name} (")]
    before = _traits(alike[-1].settings) if alike else _traits(settings)
    differences = [trait for trait, other in zip(_traits(settings), before) if trait and trait != other]
    return f"{name} ({', '.join(differences[:_MOST_DIFFERENCES])})" if differences else name


def _subject(materials: Sequence[str]) -> str:
    """Return as many of the names as fit, and the number of the rest."""
    for count in range(len(materials), 0, -1):
        if len(text := ", ".join(materials[:count])) <= _LONGEST_LIST or count == 1:
            text = textwrap.shorten(text, _LONGEST_NAME, placeholder="…")
            return tr("{} and {} more").format(text, len(materials) - count) if materials[count:] else text
    return ""


def _traits(settings: Settings) -> list[str]:
    """Return each setting in a word or two, always in the same order."""
    solver = settings.full_method.solver
    model = [""] * 4
    if solver:
        model = [
            tr("whitened") if solver.whiten else tr("not whitened"),
            tr("count") if solver.counts else tr("convex"),
            f"τ {solver.tau:.3g}" if solver.tau else tr("auto τ"),
            f"λ {solver.lam:.3g}" if solver.lam else tr("{:.2g}% active").format(solver.share) * (not solver.counts),
        ]
    return [
        *model,
        tr("samples: {}").format(len(settings.targets) + len(settings.picks)),
        tr("look-alikes: {}").format(len(settings.rejects) + len(settings.rejected_picks)),
        tr("bands {}").format(settings.bands) if settings.bands else tr("all bands"),
        tr("in an area") if settings.area_layer else tr("whole scene"),
        tr("masked") if settings.mask_layer else tr("no mask"),
        tr("with clouds") if settings.keeps_flagged else tr("without clouds"),
        tr("not repaired") if settings.keeps_faults else tr("repaired"),
        tr("scale {:g}").format(settings.scale) if settings.scale else tr("own scale"),
        tr("as {}").format(settings.quantity) if settings.quantity else "",
        tr("rate {:g}").format(settings.false_alarm_rate),
    ]
