"""Dates, and what the user says of the bands."""

import numpy as np
import pytest
from support.data import landscape, rmse

import rankfill
from rankfill.cli.main import main


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("suffix", [".tif", ".png", ".hdr"])
def test_a_stack_is_masked_and_written_by_date(tmp_path, suffix):
    may, june = ((400 * landscape(bands=3, spectra_seed=seed)).astype(np.uint8) for seed in (0, 1))
    cloud = np.hypot(*(np.indices((96, 96)) - 40)) < 15
    (tmp_path / "masks").mkdir()
    rankfill.write(f"may{suffix}", may)
    rankfill.write(f"june{suffix}", np.where(cloud[..., None], np.uint8(255), june))
    rankfill.write("masks/june_mask.png", cloud)
    line = f"repair may{suffix} june{suffix} --stack --mask masks --by-date -o out".split()
    assert main(line) == 0
    first, second = (rankfill.read(next(tmp_path.glob(f"out/{name}_repaired.*"))).data for name in ("may", "june"))
    assert np.array_equal(first, may) and rmse(second[cloud], june[cloud]) < 0.5 * june.std()
    assert main(line) == 2  # It does not overwrite.


def test_bad_bands_and_wavelengths_are_used_and_written():
    cube = landscape((32, 32), 10).astype(np.float32)
    cube[5, 5, [1, 6]] = 9
    rankfill.write("a.hdr", cube)
    assert main(["repair", "a.hdr", "-o", "b.hdr", "--bad-bands", "1 - 2, 9", "--wavelengths", "0.4,1.3"]) == 0
    written = rankfill.read("b.hdr")
    assert np.flatnonzero(written.bad_bands).tolist() == [0, 1, 8]
    assert np.allclose(written.wavelengths, np.arange(400, 1301, 100))
    assert written.data[5, 5, 1] == 9 and written.data[5, 5, 6] < 1


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--bad-bands 0", "Count from 1"),
        ("--bad-bands 5-2", "no band or range"),
        ("--bad-bands 11", "has 10 bands"),
        ("--bad-bands 1-10", "Every band"),
        ("--wavelengths 1,2,3", "3 wavelengths for 10 bands"),
        ("--wavelengths red", "no wavelength"),
        ("--by-date", "needs --stack"),
    ],
)
def test_what_does_not_fit_is_refused(flags, words, capsys):
    np.save("a.npy", landscape((16, 16), 10))
    assert main(f"repair a.npy -o b.npy {flags}".split()) == 2 and words in capsys.readouterr().err
