"""Fuzz the ENVI header, from its bytes to a GeoTIFF and back. Needs the `fuzz` extra, and is not run by CI.

    python tests/fuzz/envi_header.py -max_total_time=300

Anything but a RankfillError is a finding. Add each to tests/engine/formats/test_cubes.py.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["rankfill"]):
    from rankfill.engine.errors import RankfillError
    from rankfill.engine.formats.envi import envi, envi_header
    from rankfill.engine.formats.geo import stand_ins

SEED = """ENVI
description = {two
 lines}
samples = 3
lines = 2
bands = 2
header offset = 0
file compression = 0
data type = 2
interleave = bil ; note
byte order = 1
data ignore value = -9999
wavelength units = µm
wavelength = {0.4, 0.5,}
bbl = {1, 0}
band names = {a, b}
data gain values = {1, 2}
map info = {UTM, 1, 1, 5e5, 4e6, 20, 20, 16, North, WGS-84, rotation=3}
"""


def try_header(content):
    (FOLDER / "a.hdr").write_bytes(content)
    try:
        envi_header.parse("a.hdr", content)
        raster = envi.read(FOLDER / "a.hdr", None)  # Not `rankfill.read`, which turns any error into a refusal.
    except RankfillError:
        return
    envi.write([FOLDER / "b.img", FOLDER / "b.hdr"], raster)
    assert envi.read(FOLDER / "b.hdr", None).data.tobytes() == raster.data.tobytes()
    stand_ins.for_tiff(raster)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        FOLDER, corpus = Path(scratch), Path(scratch, "corpus")
        corpus.mkdir()
        for encoding in ("utf-8", "utf-16", "cp1252"):
            (corpus / encoding).write_bytes(SEED.encode(encoding))
        (FOLDER / "a.img").write_bytes(bytes(range(96)))
        (FOLDER / "b.img").touch()
        warnings.simplefilter("error", RuntimeWarning)
        atheris.Setup([*sys.argv, str(corpus)], try_header)
        atheris.Fuzz()
