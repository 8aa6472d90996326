import pytest

import hypersift
from hypersift.algorithms.formats.outputs.staging import Staging


def test_free_disk_is_checked_first(out):
    with pytest.raises(hypersift.HyperSiftError, match="MB free"), Staging([str(out / "a.tif")]) as staging:
        staging.path(str(out / "a.tif"), 1e18)
    assert not list(out.iterdir())
