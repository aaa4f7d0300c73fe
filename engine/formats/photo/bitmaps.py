"""BMP and WebP, which are only read."""

from functools import partial
from pathlib import Path

from PIL import BmpImagePlugin, ImageFile, WebPImagePlugin

from rankfill.engine.arrays.raster import Raster
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats.base import Format
from rankfill.engine.formats.photo import pictures


def _read(opener: type[ImageFile.ImageFile], path: Path, variable: str | None) -> Raster:
    with opener(path) as image:
        pictures.check_header(path, image)
        if opener is BmpImagePlugin.BmpImageFile and image.info.get("compression") in (0, 3):
            least = image.width * image.height // 8 if image.mode in ("1", "P", "L") else image.width * image.height * 2
            if path.stat().st_size < least:
                raise RankfillError(f"{path.name} holds fewer pixels than its header says. Was the copy cut short?")
        lossy = opener is WebPImagePlugin.WebPImageFile and b"VP8L" not in path.read_bytes()
        return pictures.photo_raster(pictures.decode(image), image, lossy=lossy)


BMP = Format("BMP", (".bmp",), partial(_read, BmpImagePlugin.BmpImageFile), None)
WEBP = Format("WebP", (".webp",), partial(_read, WebPImagePlugin.WebPImageFile), None)
