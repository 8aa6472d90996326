import numpy as np
import pytest
from osgeo import ogr

from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.formats.geo.grid import Grid
from hypersift.algorithms.formats.geo.outlines import outlines_of
from hypersift.algorithms.numerics.cubes.blocks import ArrayCube
from hypersift.algorithms.numerics.evaluation.regions import find_regions


@pytest.mark.parametrize("share", [0.1, 0.4, 0.6, 0.8])
def test_an_outline_is_valid_and_is_the_union_of_its_pixels(share):
    score = np.random.default_rng(1).random((30, 40, 1))
    regions = find_regions(ArrayCube(score, np.ones((30, 40), bool)), 1 - share, 1, Feedback())
    assert regions
    for region, wkb in zip(regions, outlines_of(regions, Grid(40, 30, (100, 2, 0, 500, 0, -2)))):
        squares = ",".join(
            f"(({x} {y},{x + 2} {y},{x + 2} {y - 2},{x} {y - 2},{x} {y}))"
            for y, x in (region.positions * [-2, 2] + [500, 100]).tolist()
        )
        outline, union = ogr.CreateGeometryFromWkb(wkb), ogr.CreateGeometryFromWkt(f"MULTIPOLYGON({squares})")
        assert outline.GetGeometryType() == ogr.wkbMultiPolygon and outline.IsValid()
        assert outline.SymDifference(union.UnionCascaded()).IsEmpty()
