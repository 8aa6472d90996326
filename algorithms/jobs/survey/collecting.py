"""All of a survey's detections in one GeoPackage, with whatever the user has added to it."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...formats.geo.features import moved, moved_points
from ...formats.geo.gdal_access import WGS_84, same_crs
from ...formats.outputs.vectors import Feature, Layer, read_layer, write_layers
from ..run import Run
from ..search.detections import FIELDS, LAYER
from .records import StoredResult

_FIELDS = {"scene": str, **FIELDS}
_UNREFERENCED, _SUPERSEDED = "unreferenced", "superseded"
_TOKENS = "HYPERSIFT_RESULTS"


def collect_detections(run: Run, output: Path, results: dict[str, StoredResult]) -> None:
    """In the scenes' CRS if they share one, else in WGS 84. Scenes with none then get a layer of their own."""
    systems = list(dict.fromkeys(result.outcome.crs for result in results.values() if result.outcome.crs)) or [""]
    common = systems[0] if all(same_crs(system, systems[0]) for system in systems) else WGS_84
    apart = {name: result for name, result in results.items() if common and not result.outcome.crs}
    placed = {name: result for name, result in results.items() if name not in apart}
    layers = []
    for name, crs, members in ((LAYER, common, placed), (_UNREFERENCED, "", apart)):
        before = read_layer(output, name) if output.exists() else None
        if name == LAYER or members or before:
            layers += _updated(run, output, before or Layer(name, crs, _FIELDS, []), crs, members, set(results))
    if layers:
        write_layers(run.staging, str(output), layers)


def _updated(
    run: Run, output: Path, before: Layer, crs: str, members: dict[str, StoredResult], known: set[str]
) -> list[Layer]:
    """The layer, if it changes; and that of annotated detections which a new result no longer has, if there are any.

    Rows of unchanged results stay as the user left them. The others are replaced, and keep the user's fields.
    """
    collected, tokens = (
        json.loads(before.metadata.get(_TOKENS, "{}")),
        {name: result.token for name, result in members.items()},
    )
    fresh = {
        name: features
        for name, result in members.items()
        if collected.get(name) != tokens[name] and (features := result.features()) is not None
    }
    outdated = {*fresh, *(known - members.keys())}
    kept = [row for row in before.features if row.attributes.get("scene") not in outdated]
    if (
        output.exists()
        and before.metadata
        and not fresh
        and len(kept) == len(before.features)
        and same_crs(before.crs, crs)
    ):
        return []
    fields = {**before.fields, **{name: kind for name, kind in _FIELDS.items() if name not in before.fields}}
    replaced = {_identity(row): row for row in before.features if row.attributes.get("scene") in outdated}
    rows = _in_crs(kept, before.crs, crs)
    for name, features in fresh.items():
        run.feedback.check()
        for shape, attributes in _in_crs(features, members[name].outcome.crs, crs):
            row = Feature(shape, {**attributes, "scene": name})
            earlier = replaced.pop(_identity(row), None) or replaced.pop(_identity(row, with_target=False), None)
            rows.append(Feature(shape, {**(_notes(earlier) if earlier else {}), **row.attributes}))
    layer = Layer(before.name, crs, fields, rows, {**run.metadata, _TOKENS: json.dumps(tokens)})
    orphans = [row for row in replaced.values() if _notes(row)]
    if not orphans:
        return [layer]
    name = _SUPERSEDED if before.name == LAYER else f"{before.name}_{_SUPERSEDED}"
    run.feedback.warn(
        f'{len(orphans)} detections with your notes are no longer found. They are kept in the layer "{name}".'
    )
    there = read_layer(output, name) or replace(before, name=name, features=[])
    features = [*there.features, *_in_crs(orphans, before.crs, there.crs)]
    return [layer, Layer(name, there.crs, {**before.fields, **there.fields}, features, run.metadata)]


def _identity(row: Feature, with_target: bool = True) -> tuple[object, ...]:
    """Rows from the first release have no target."""
    target = row.attributes.get("target") if with_target else None
    return (target or None, *(row.attributes.get(name) for name in ("scene", "peak_row", "peak_col")))


def _notes(row: Feature) -> dict[str, Any]:
    return {name: value for name, value in row.attributes.items() if name not in _FIELDS and value is not None}


def _in_crs(rows: Sequence[Feature], source: str, target: str) -> list[Feature]:
    if not source or not target or same_crs(source, target):
        return list(rows)
    peaks = np.array([[row.attributes.get(name) for name in ("peak_x", "peak_y")] for row in rows], float).reshape(
        -1, 2
    )
    shapes = moved([row.geometry for row in rows], source, target)
    return [
        Feature(shape, {**row.attributes, "peak_x": x, "peak_y": y})
        for row, shape, (x, y) in zip(rows, shapes, moved_points(peaks, source, target).tolist())
    ]
