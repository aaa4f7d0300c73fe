"""The clean photos that a training command is given."""

import argparse
from pathlib import Path

from PIL import Image

_SUFFIXES = (".jpg", ".jpeg", ".png", ".tif", ".tiff")


def read_photos(folder: Path, smallest: int, parser: argparse.ArgumentParser) -> list[Image.Image]:
    """`smallest` is in pixels along a photo's shorter side. What will not do ends the command."""
    photos = []
    for path in sorted(path for path in folder.glob("*") if path.suffix.lower() in _SUFFIXES):
        try:
            photos.append(Image.open(path).convert("RGB"))
        except OSError as error:
            parser.error(f"Cannot read {path}: {error}")
        if min(photos[-1].size) < smallest:
            parser.error(f"{path} is less than {smallest} pixels across. Take it out of the folder.")
    if not photos:
        parser.error(f"There are no photos in {folder}.")
    return photos
