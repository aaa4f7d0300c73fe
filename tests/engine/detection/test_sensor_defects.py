import numpy as np

import rankfill
from rankfill import Raster
from rankfill.engine.arrays.changes import FLAGS
from rankfill.engine.detection.sensor_defects import find_defects
from rankfill.model.document.samples import FOLDER

PINES = rankfill.read(FOLDER / "indian_pines.hdr").data


def test_a_sound_cube_has_none():
    assert not find_defects(Raster(PINES)).mask.any()


def test_dead_and_stuck_lines_and_bands_are_found_without_a_mask_of_full_size():
    cube, expected = PINES.copy(), np.zeros((1, *PINES.shape[1:]), bool)
    for where, value in (((20, 5), 0), ((21, 90), 4000), ((slice(40, 44),), 0), ((slice(None), 60), 7)):
        cube[:, *where], expected[:, *where] = value, True
    cube[:, 70, 30], expected[:, 70, 30] = np.random.default_rng(0).integers(0, 20, len(cube)), True  # Dark noise.
    found = find_defects(Raster(cube))
    assert np.array_equal(found.mask, expected) and "4 dead or stuck columns" in found.describe()


def test_saturated_values_and_dropped_rows_are_found_and_nodata_and_bad_bands_are_not():
    cube = np.minimum(PINES, 6500).astype(np.int16)
    cube[:, :6], cube[..., 100], cube[50, 6:] = -9999, 0, 0
    expected = (cube == 6500) | ((np.arange(len(cube)) == 50)[:, None, None] & (np.arange(200) != 100))
    assert np.array_equal(find_defects(Raster(cube, nodata=-9999, bad_bands=np.arange(200) == 100)).mask, expected)


def test_the_flags_say_what_happened_to_each_value():
    cube, mask = PINES[:64, :64].copy(), np.arange(64)[None, :, None] == 9
    cube[:, 30, 20] += 900
    cube[5, 5, 50] = 30_000
    result = rankfill.repair(cube, mask, fix="defects")
    flags = result.changes.flags()
    assert [FLAGS[flags[at]] for at in ((0, 0, 0), (3, 9, 7), (5, 5, 50), (8, 30, 20))] == list(FLAGS[:4])
    assert np.array_equal(result.repaired[flags == 0], cube[flags == 0])
