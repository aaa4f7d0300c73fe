import numpy as np
import pytest
from support.data import low_rank, rmse

from rankfill import Raster, repair
from rankfill.engine.arrays.interpolation import Interpolator

Y, X, BAND = np.indices((12, 14, 6))
RAMP = 5.0 + Y + 2 * X + 3 * BAND


@pytest.mark.parametrize("layout", ["channels", "stacked", "pixels"])
@pytest.mark.parametrize(
    "dead", [Y == 4, (X == 6) | (X == 7), BAND == 2, (X == 3) & (BAND == 1), (X == 3) | (BAND == 4)]
)
def test_lines_with_nothing_known_are_interpolated(layout, dead):
    result = repair(np.where(dead, 0, RAMP), dead, method="als", rank=2, layout=layout)
    np.testing.assert_allclose(result.repaired, RAMP, atol=1e-6)
    reachable = layout == "pixels" and dead.sum() == 12
    assert len(result.warnings) == (not reachable)


def test_the_warning_counts_the_lines():
    dead = (X == 6) | (X == 7) | (Y == 1)
    assert "1 row and 2 columns" in repair(RAMP, dead, rank=2, layout="channels").warnings[0]
    assert "1 band and 36 pixels" in repair(RAMP, dead | (BAND == 1), method="homt", rank=2).warnings[0]


def test_a_dead_band_is_interpolated_by_wavelength_in_any_order():
    wavelengths = np.array([400.0, 410, 500, 420, 600, 700])
    cube = (1 + X) * wavelengths
    np.testing.assert_allclose(
        repair(Raster(cube, wavelengths=wavelengths), BAND == 3, method="homt", rank=1).repaired, cube
    )


def test_a_cell_with_nothing_in_line_takes_the_nearest():
    known = np.zeros((3, 3), bool)
    known[0, 0] = True
    assert Interpolator(known, (0, 1))(np.array([7.0]), 0).tolist() == [7] * 9


def test_cubes_are_pixels_by_bands_and_photos_a_matrix_for_each_channel():
    case = low_rank((12, 14, 20))
    result = repair(case.data, case.mask, method="homt", rank=3)
    basis = result.details["basis"]
    assert rmse(result.estimate, case.truth) < 1e-9 and rmse(case.truth @ basis @ basis.T, case.truth) < 1e-9
    assert [basis.shape for basis in repair(RAMP[..., :3], rank=2).details["basis"]] == [(14, 2)] * 3
