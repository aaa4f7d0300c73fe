"""BMP, WebP, AVIF and HEIC, which are only read."""

import struct
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import BmpImagePlugin, Image, WebPImagePlugin

from rankfill.engine.arrays.raster import Raster
from rankfill.engine.errors import RankfillError, describe_shape
from rankfill.engine.formats.base import OTHER_PAGES, Format, check_size
from rankfill.engine.formats.photo import avif_sizes, blocks, pictures

# The codes of ITU-T H.273 that mean sRGB or nothing, which is how a picture without a profile is shown anyway.
_PLAIN_PRIMARIES, _PLAIN_TRANSFERS = (1, 2), (2, 13)


def _read_bmp(path: Path, variable: str | None) -> Raster:
    with BmpImagePlugin.BmpImageFile(path) as image:
        pictures.check_header(path, image)
        least = image.width * image.height // 8 if image.mode in ("1", "P", "L") else image.width * image.height * 2
        if image.info.get("compression") in (0, 3) and path.stat().st_size < least:
            raise RankfillError(f"{path.name} holds fewer pixels than its header says. Was the copy cut short?")
        found = pictures.blocks_in(image.info, stretched_from=1 if image.mode == "1" else None)
        return pictures.photo_raster(pictures.decode(image), found)


def _read_webp(path: Path, variable: str | None) -> Raster:
    with WebPImagePlugin.WebPImageFile(path) as image:
        pictures.check_header(path, image)
        return _first_frame(pictures.decode(image), image, lossy=b"VP8L" not in path.read_bytes())


def _read_avif(path: Path, variable: str | None) -> Raster:
    """Pillow would cut 10 and 12 bits down to 8."""
    from PIL import AvifImagePlugin

    with AvifImagePlugin.AvifImageFile(path) as image:
        pictures.check_header(path, image)
        content = path.read_bytes()
        for declared, coded in avif_sizes.declared_and_coded(content):
            if declared != coded:
                raise RankfillError(
                    f"{path.name} declares {describe_shape(declared)} pixels but holds {describe_shape(coded)}, so it "
                    "would be resampled. It may be damaged. Save it again from the program that made it."
                )
        flags = content.partition(b"av1C")[2][2:3]  # The third byte of the codec's box gives the depth.
        if not flags or not flags[0] & 0x40:
            return _with_heif_losses(_first_frame(pictures.decode(image), image, lossy=True), content)
        raster = _with_heif_losses(_first_frame(imagecodecs.avif_decode(content, index=0), image, lossy=True), content)
    photo = replace(raster.metadata.photo, bits=12 if flags[0] & 0x20 else 10)
    return pictures.full_scale(raster.with_metadata(photo=photo)).with_metadata(photo=raster.metadata.photo)


def _first_frame(pixels: np.ndarray, image: Image.Image, lossy: bool) -> Raster:
    raster = pictures.photo_raster(pixels, pictures.blocks_in(image.info, lossy=lossy))
    return raster.with_metadata(left_out=(OTHER_PAGES,) * (getattr(image, "n_frames", 1) > 1))


def _read_heic(path: Path, variable: str | None) -> Raster:
    """libheif turns the picture itself, so the orientation in its EXIF data is only marked as applied."""
    import pi_heif

    with path.open("rb") as stream:
        file = pi_heif.open_heif(stream, convert_hdr_to_8bit=False)
        check_size(path, (*file.size[::-1], 3))
        pixels, info = np.array(file), dict(file.info)
    pi_heif.set_orientation(info)
    raster = pictures.photo_raster(pixels, pictures.blocks_in(info, lossy=True, premultiplied=file.premultiplied_alpha))
    others = [OTHER_PAGES] * (len(file) > 1) + ["the depth or gain maps"] * bool(
        info.get("depth_images") or info.get("aux")
    )
    raster = raster.with_metadata(left_out=tuple(others))
    return _with_heif_losses(raster, path.read_bytes(), info.get("nclx_profile"))


def _with_heif_losses(raster: Raster, content: bytes, nclx: dict[str, int] | None = None) -> Raster:
    """HEIC and AVIF may give their colours as codes in an `nclx` box, in place of a profile."""
    codes = nclx and (nclx["color_primaries"], nclx["transfer_characteristics"])
    if not codes and (at := content.find(b"colrnclx")) >= 0:
        codes = struct.unpack_from(">HH", content, at + 8)
    lost = [*raster.metadata.left_out, *blocks.lost_video(content)]
    if codes and not (codes[0] in _PLAIN_PRIMARIES and codes[1] in _PLAIN_TRANSFERS):
        lost.append("the colour tags (primaries and transfer curve)")
    return raster.with_metadata(left_out=tuple(lost))


BMP = Format("BMP", (".bmp",), _read_bmp, None)
WEBP = Format("WebP", (".webp",), _read_webp, None)
AVIF = Format("AVIF", (".avif",), _read_avif, None)
HEIC = Format("HEIC", (".heic", ".heif", ".hif"), _read_heic, None)
