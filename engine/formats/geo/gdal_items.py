"""GDAL's metadata tag in a GeoTIFF: named items, each of the whole raster or of one band."""

import html
import re
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from rankfill.engine.arrays.metadata import (
    Tag,
)
from rankfill.engine.formats.envi.envi_header import Header, wavelengths_of

TAG = 42112


class Item(NamedTuple):
    name: str
    value: str
    band: int | None = None
    role: str = ""
    domain: str = ""


def parse(tags: Sequence[Tag]) -> list[Item]:
    """GDAL escapes each value twice. A tag that is not its XML holds no items."""
    text = (
        next((bytes(value) for code, _, _, value in tags if code == TAG), b"").rstrip(b"\0").decode("utf-8", "replace")
    )
    try:
        found = [] if "<!" in text else list(ElementTree.fromstring(text).iter("Item"))
        return [
            Item(
                item.get("name", ""),
                html.unescape(item.text or ""),
                int(item.attrib["sample"]) if "sample" in item.attrib else None,
                item.get("role", ""),
                item.get("domain", ""),
            )
            for item in found
        ]
    except (ElementTree.ParseError, ValueError):
        return []


def without_items(tags: Sequence[Tag]) -> list[Tag]:
    return [tag for tag in tags if tag[0] != TAG]


def render(items: list[Item]) -> Tag:
    root = ElementTree.Element("GDALMetadata")
    for item in items:
        described = {"name": item.name, "sample": "" if item.band is None else str(item.band), "role": item.role}
        attributes = {key: _legal(text) for key, text in {**described, "domain": item.domain}.items() if text}
        ElementTree.SubElement(root, "Item", attributes).text = html.escape(_legal(item.value), quote=False)
    content = ElementTree.tostring(root, "unicode").encode("utf-8", "replace") + b"\0"
    return TAG, 2, len(content), content


def _legal(text: str) -> str:
    return re.sub("[\0-\x08\x0b-\x1f\ufffe\uffff]", " ", text)


def per_band(items: list[Item], name: str, bands: int) -> list[str] | None:
    """The item of this name or role, if every band has it."""
    found = {
        item.band: item.value for item in items if name in (item.name.lower(), item.role) and item.band is not None
    }
    return [found[band] for band in range(bands)] if all(band in found for band in range(bands)) else None


def _numbers(items: list[Item], name: str, bands: int) -> np.ndarray | None:
    try:
        return None if (words := per_band(items, name, bands)) is None else np.array([float(word) for word in words])
    except ValueError:
        return None


def wavelengths(items: list[Item], bands: int) -> np.ndarray | None:
    if (values := _numbers(items, "wavelength", bands)) is None:
        values = _numbers(items, "central_wavelength_um", bands)
        return None if values is None else values * 1e3
    unit = next((item.value for item in items if item.name.lower() == "wavelength_units"), "")
    return wavelengths_of(values, Header("", {"unit": unit}).word("unit"))


def bad_bands(items: list[Item], bands: int) -> np.ndarray | None:
    return None if (good := _numbers(items, "bbl", bands)) is None else good == 0
