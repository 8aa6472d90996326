import numpy as np
import pytest

from hypersift.algorithms.errors import Cancelled
from hypersift.algorithms.feedback import Feedback
from hypersift.algorithms.limits import Budget
from hypersift.algorithms.numerics.cubes.blocks import ArrayCube, Window
from hypersift.algorithms.numerics.cubes.overview import thumbnail
from hypersift.algorithms.numerics.cubes.scratch import ScratchImage, Spool

from ...making import image_cube, sample


def test_a_spool_gives_back_what_spilled():
    spool, arrays = Spool(100), [np.full(10, float(index)) for index in range(4)]
    for array in arrays:
        spool.append(array)
    np.testing.assert_array_equal([*spool, *spool], arrays * 2)
    spool.close()


def test_thumbnails_keep_single_peaks():
    score = np.zeros((100, 130))
    score[47, 99], score[:10] = 5, np.nan
    small = thumbnail(image_cube(score), 26, Feedback())[..., 0]
    assert small.shape == (20, 26) and small[9, 19] == np.nansum(small) == 5 and np.isnan(small[:2]).all()


def test_cancelling_starts_no_further_block():
    cube, started = ArrayCube(sample(150, 150).image, budget=Budget(1, 2)), []
    with pytest.raises(Cancelled):
        list(cube.scan(started.append, Feedback(is_cancelled=lambda: len(started) > 4)))
    assert len(started) <= 8 < len(cube.windows())


@pytest.mark.parametrize("most_bytes", [0, 10**6])
def test_a_scratch_image_gives_back_any_window_whatever_the_order_of_writing(most_bytes):
    values = np.random.default_rng(0).random((37, 23), np.float32)
    image = ScratchImage(values.shape, Budget(), most_bytes)
    for window in reversed(image.whole.split(16, 16)):
        image.write(window, values[window.slices])
    for window in (image.whole, Window(3, 0, 9, 23), Window(14, 11, 20, 7)):
        np.testing.assert_array_equal(image.image(window), values[window.slices])
