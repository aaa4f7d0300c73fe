"""ESRI's headers for BIL, BIP and BSQ, through GDAL. A repair is written with an ENVI header."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from rankfill.engine.arrays.metadata import EnviMetadata, Metadata, Origin
from rankfill.engine.arrays.raster import Raster
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats.geo import gdal, sidecars

_KNOWN = re.compile(
    "N(ROWS|COLS|BANDS|BITS)|BYTEORDER|LAYOUT|PIXELTYPE|.*BYTES|UL[XY]MAP|[XY]DIM|NODATA.*|[XY]LL.*|CELLSIZE", re.I
)


def is_esri(text: str) -> bool:
    return not text.lstrip().upper().startswith("ENVI") and bool(re.search(r"(?im)^[ \t]*nrows\s", text))


def read(data_path: Path, header_path: Path, text: str) -> Raster:
    with gdal.opened(data_path, "EHdr") as dataset:
        bits = int(dataset.tags(1, ns="IMAGE_STRUCTURE").get("NBITS", 8 * np.dtype(dataset.dtypes[0]).itemsize))
        if dataset.height * dataset.width * dataset.count * bits > 8 * data_path.stat().st_size:
            raise RankfillError(f"{data_path.name} holds less than {header_path.name} says. Was the copy cut short?")
        values = gdal.read_values(dataset, data_path)
    others = tuple(f";{line}" for line in text.splitlines() if line.strip() and not _KNOWN.fullmatch(line.split()[0]))
    layout = re.search(r"(?im)^[ \t]*layout\s+(bil|bip|bsq)", text)
    envi = EnviMetadata({"interleave": layout[1] if layout else "bil"}, comments=others)
    metadata = Metadata(Origin((data_path, header_path)), "bands", envi=envi)
    raster = sidecars.described(
        Raster(values[..., 0] if values.shape[2] == 1 else values, metadata=metadata), data_path, "EHdr"
    )
    if re.search(r"(?im)^[ \t]*(ulxmap|xll)", text) or sidecars.has_world_file(data_path):
        return raster
    return raster.with_metadata(geo=replace(raster.metadata.geo, place=None))  # GDAL makes a grid up.
