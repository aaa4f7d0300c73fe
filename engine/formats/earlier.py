"""How earlier releases read some files, so that work which was stored then still lies on the same values.

Release 0.1 turned, stretched and inverted maps as if they were photos, and missed an orientation that only the XMP
data gave. Release 0.2 took a netCDF's values as they are stored.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS, Raster, channels
from rankfill.engine.formats import files
from rankfill.engine.formats.containers import reading
from rankfill.engine.formats.photo.pictures import upright


def readings(raster: Raster) -> Iterator[Raster]:
    """Today's first. Only a checksum can tell which of them was used."""
    yield raster
    if raster.metadata.container:
        yield files.detached(reading.as_stored(raster))
        return
    if channels(raster.data) > MOST_COLOUR_CHANNELS or raster.metadata.envi.header:
        return
    if (shown := _as_a_photo(raster)) is not raster:
        yield shown
    for orientation in range(2, 9):
        planes = {name: getattr(shown, name) for name in ("data", "alpha", "infrared")}
        turned = {name: upright(plane, orientation) for name, plane in planes.items() if plane is not None}
        yield replace(shown, **turned)  # type: ignore[arg-type]


def _as_a_photo(raster: Raster) -> Raster:
    data, photo, tiff = raster.data, raster.metadata.photo, raster.metadata.tiff
    if photo.palette and (index := photo.palette.nodata_index) is not None:
        stored = photo.palette.stored
        colour = (stored >> 8 if stored.max() > 255 else stored).astype(np.uint8)[index]
        return replace(raster, data=np.where(data == raster.nodata, colour, data), nodata=None)
    if raster.metadata.colours == "rgb" and channels(data) == 4:
        return replace(raster, data=data[..., :3], infrared=data[..., 3], wavelengths=None, bad_bands=None)
    is_inverted, is_narrow = tiff.meaning.get("photometric") == "miniswhite", photo.bits in (1, 2, 4)
    if data.dtype.kind != "u" or not (is_inverted or is_narrow):
        return raster
    top = 2 ** (photo.bits or 8 * data.itemsize) - 1

    def shown(values: np.ndarray) -> np.ndarray:
        return (top - values if is_inverted else values) * (255 // top if is_narrow else 1)

    nodata = None if raster.nodata is None else float(shown(np.array(raster.nodata)))
    photo = replace(photo, bits=None, stretched_from=photo.bits) if is_narrow else photo
    return replace(raster, data=shown(data), nodata=nodata).with_metadata(photo=photo, tiff=replace(tiff, meaning={}))
