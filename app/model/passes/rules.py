"""Every way to edit a mask, as a value that a recipe can store and replay. docs/recipes.md lists them.

Their tags, fields and defaults are a stored format.
"""

import zlib
from collections.abc import Callable
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np
from msgspec import Meta, Struct

from rankfill.engine.arrays import masks, memory, units
from rankfill.engine.arrays.bits import pack, unpack
from rankfill.engine.arrays.boxes import WHOLE, Box, Tile, widen
from rankfill.engine.arrays.dated.quality_bands import Codes
from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.engine.detection.halos import with_halos
from rankfill.engine.detection.infrared import infrared_mask
from rankfill.engine.detection.marks import lessons
from rankfill.engine.detection.marks.marks import MOST_SENSITIVITY, Marks, Sign
from rankfill.engine.detection.marks.search import search_photo
from rankfill.engine.detection.sensor_defects import find_defects
from rankfill.engine.detection.snapping import leeway, snapped
from rankfill.engine.detection.tracing import traced
from rankfill.engine.errors import RankfillError, describe_shape, plural
from rankfill.engine.formats import quality_masks
from rankfill.engine.repair import repair
from rankfill.model.passes import threshold

Index = Annotated[int, Meta(ge=0, le=2**40)]
Coordinate = Annotated[float, Meta(ge=-1e9, le=1e9)]
Point = tuple[Coordinate, Coordinate]  # x and y. Pixel (row, column) spans x from column to column + 1.
Points = Annotated[tuple[Point, ...], Meta(min_length=1)]
GoOn = Callable[[], bool]
MOST_LESSONS = 300  # The oldest give way to new ones.


class Selection(NamedTuple):
    marks: np.ndarray  # With three axes, each 1 or that of the data within the box.
    box: Box = WHOLE
    note: str = ""


class Rule(Struct, frozen=True, tag_field="rule", omit_defaults=True, forbid_unknown_fields=True):
    pass


class Marking(Rule, frozen=True, kw_only=True):
    """It adds values to the mask, or erases them."""

    erase: bool = False
    bands: tuple[Index, Index] | None = None  # The first and the last, from 0. None is all.
    reads_data: ClassVar[bool] = False

    def select(self, raster: Raster, go_on: GoOn) -> Selection:
        raise NotImplementedError


_ALL = np.ones((1, 1, 1), bool)


class Stroke(Marking, frozen=True, tag="stroke"):
    points: Points
    width: Annotated[float, Meta(gt=0, le=10_000)]

    def select(self, raster: Raster, go_on: GoOn) -> Selection:
        ends = list(pairwise(self.points)) or [(self.points[0], self.points[0])]
        dabs = [masks.stroke(raster.data.shape, start, end, self.width) for start, end in ends]
        rows, columns = (slice(min(b[i].start for b, _ in dabs), max(b[i].stop for b, _ in dabs)) for i in (0, 1))
        marks = np.zeros((rows.stop - rows.start, columns.stop - columns.start), bool)
        for (down, across), covered in dabs:
            marks[down.start - rows.start :, across.start - columns.start :][: len(covered), : covered.shape[1]] |= (
                covered
            )
        return Selection(marks[..., None], (rows, columns))


class SnappedStroke(Stroke, frozen=True, tag="snap"):
    """The mark that a rough stroke was drawn over."""

    unbroken: bool = False  # Whether it is traced as one line. Otherwise, and for a dab, it is all that stands out.
    reads_data: ClassVar[bool] = True

    def select(self, raster: Raster, go_on: GoOn) -> Selection:
        drawn = Stroke.select(self, raster, go_on)
        if not drawn.marks.any():
            return drawn
        tile = Tile(drawn.box, widen(drawn.box, 3 * leeway(self.width), raster.data.shape))
        part = as_cube(raster.data)[tile.window]
        line = np.array(self.points)[:, ::-1] - 0.5 - [side.start for side in tile.window]
        if self.unbroken and np.ptp(line, axis=0).max() > self.width:
            within = np.clip(line, 0, np.subtract(part.shape[:2], 1))
            if (mark := traced(part, within, self.width)) is not None:
                return Selection(mark[..., None], tile.window)
        stroke = np.zeros(part.shape[:2], bool)
        stroke[tile.inner] = drawn.marks[..., 0]
        return Selection(snapped(part, stroke, self.width)[..., None], tile.window)


class Rectangle(Marking, frozen=True, tag="rectangle"):
    corners: tuple[Point, Point]

    def select(self, raster: Raster, go_on: GoOn) -> Selection:
        return Selection(_ALL, masks.box(raster.data.shape, *self.corners))


class Lasso(Marking, frozen=True, tag="lasso"):
    points: Points

    def select(self, raster: Raster, go_on: GoOn) -> Selection:
        box, inside = masks.polygon(raster.data.shape, self.points)
        return Selection(inside[..., None], box)


class Columns(Marking, frozen=True, tag="columns"):
    first: Index
    last: Index

    def select(self, raster: Raster, go_on: GoOn) -> Selection:
        return Selection(_ALL, (slice(None), slice(self.first, self.last + 1)))


class Rows(Marking, frozen=True, tag="rows"):
    first: Index
    last: Index

    def select(self, raster: Raster, go_on: GoOn) -> Selection:
        return Selection(_ALL, (slice(self.first, self.last + 1), slice(None)))


class WholeBands(Marking, frozen=True, tag="bands"):
    """Every pixel of its bands."""

    def select(self, raster: Raster, go_on: GoOn) -> Selection:
        return Selection(_ALL)


class Pixels(Marking, frozen=True, tag="pixels"):
    """Any mask at all, as compressed bits."""

    shape: tuple[Index, Index, Index]
    bits: bytes
    corner: tuple[Index, Index] | None = None  # Its top and left, if it is only a part of the picture.

    @classmethod
    def of(cls, mask: np.ndarray, box: Box | None = None, bands: tuple[int, int] | None = None) -> "Pixels":
        height, width, count = as_cube(mask).shape
        return cls((height, width, count), pack(mask), box and (box[0].start, box[1].start), bands=bands)

    def select(self, raster: Raster, go_on: GoOn) -> Selection:
        box, data = WHOLE, as_cube(raster.data)
        if self.corner:
            box = (
                slice(self.corner[0], self.corner[0] + self.shape[0]),
                slice(self.corner[1], self.corner[1] + self.shape[1]),
            )
        if any(side not in (1, full) for side, full in zip(self.shape, data[box].shape, strict=True)):
            raise RankfillError(
                f"The stored mask of {describe_shape(self.shape)} does not fit the data, which is "
                f"{describe_shape(raster.data.shape)}."
            )
        try:
            return Selection(unpack(self.bits, self.shape), box)
        except zlib.error as error:
            raise RankfillError(f"The stored mask is damaged ({error}).") from error


class Threshold(Marking, frozen=True, tag="threshold"):
    """Values from `low` to `high`, limits included; or with `outside`, all the others.

    With a band's index or "mean" as its source it masks whole pixels. With "each" it masks single values.
    """

    low: float | None = None
    high: float | None = None
    source: Index | Literal["mean", "each"] = "mean"
    outside: bool = False
    halo: bool = False  # Whether each mark is grown until its border looks like its surroundings.
    reads_data: ClassVar[bool] = True

    def select(self, raster: Raster, go_on: GoOn) -> Selection:
        _check_bands(raster, [self.source] if isinstance(self.source, int) else [])
        marks = threshold.between(raster, self.low, self.high, self.source, self.outside)
        return _with_halos(Selection(marks), raster, go_on) if self.halo else Selection(marks)


class Colour(Marking, frozen=True, tag="colour"):
    """Pixels that are within the tolerance of these values, in each of these channels."""

    channels: Annotated[tuple[Index, ...], Meta(min_length=1)]
    values: tuple[float, ...]
    tolerance: float
    within: tuple[Point, Point] | None = None
    halo: bool = False  # As for a threshold. It may reach beyond `within`.
    reads_data: ClassVar[bool] = True

    def select(self, raster: Raster, go_on: GoOn) -> Selection:
        _check_bands(raster, list(self.channels))
        box = masks.box(raster.data.shape, *self.within) if self.within else WHOLE
        part = as_cube(raster.data)[box]
        near = np.ones(part.shape[:2], bool)
        for band, value in zip(self.channels, self.values, strict=False):
            near &= masks.threshold(part[..., band], value - self.tolerance, value + self.tolerance)
        found = Selection(near[..., None], box)
        return _with_halos(found, raster, go_on) if self.halo else found


class Lesson(Struct, frozen=True, forbid_unknown_fields=True):
    """A suspect that the user has corrected. It names no place, so it serves any picture."""

    shift: Annotated[float, Meta(ge=-1000, le=1000)]  # In log odds: above zero for a mark that was missed.
    portrait: Annotated[bytes, Meta(min_length=lessons.PORTRAIT, max_length=lessons.PORTRAIT)]
    edition: int  # Of the networks that drew the portrait.


class FoundDamage(Marking, frozen=True, tag="damage"):
    """A photo's cracks, scratches, hairs and dust."""

    sensitivity: Annotated[float, Meta(ge=0, le=MOST_SENSITIVITY)] = 1.0
    only: Sign | None = None
    within: tuple[Point, Point] | None = None
    scale: Annotated[int, Meta(ge=1, le=1000)] | None = None
    taught: Annotated[tuple[Lesson, ...], Meta(max_length=MOST_LESSONS)] = ()
    reads_data: ClassVar[bool] = True

    def select(self, raster: Raster, go_on: GoOn) -> Selection:
        return self.among(search_photo(raster, self.scale, go_on))

    @property
    def usable(self) -> list[lessons.Taught]:
        return [lessons.Taught(each.shift, each.portrait) for each in self.taught if each.edition == lessons.EDITION]

    def among(self, marks: Marks) -> Selection:
        box = masks.box(marks.shape, *self.within) if self.within else WHOLE
        found = marks.mask(self.sensitivity, self.only, self.usable)[box]
        count = masks.count_blobs(found)
        note = f"Found {plural(count, 'mark')}." if count else "Found no damage."
        if len(self.usable) < len(self.taught):
            note += " What another release's detector was taught was not used."
        if marks.lacks_model:
            note += " With the scene model, fewer finds are false: `rankfill model --download` fetches it."
        return Selection(found[..., None], box, note)


class Dust(Marking, frozen=True, tag="dust"):
    """What `patch` would replace, and a pixel around it."""

    size: int
    sensitivity: float
    bright: bool = False
    reads_data: ClassVar[bool] = True

    def select(self, raster: Raster, go_on: GoOn) -> Selection:
        options = {"dust_size": self.size, "sensitivity": self.sensitivity, "bright_dust": self.bright}
        result = repair(raster, method="patch", fix="defects", on_step=lambda step: go_on(), **options)  # type: ignore[arg-type]
        found = np.logical_or.reduce(np.moveaxis(as_cube(result.outliers), 2, 0))[..., None]
        count = masks.count_blobs(found[..., 0])
        note = f"Found {plural(count, 'speck')}." if count else "Found no dust."
        return Selection(masks.grown(found, 1), note=note)


class Defects(Marking, frozen=True, tag="defects"):
    reads_data: ClassVar[bool] = True

    def select(self, raster: Raster, go_on: GoOn) -> Selection:
        found = find_defects(raster, go_on)
        return Selection(found.mask, note=found.describe())


class Alpha(Marking, frozen=True, tag="alpha"):
    """Pixels that are more than half transparent."""

    def select(self, raster: Raster, go_on: GoOn) -> Selection:
        if raster.alpha is None:
            raise RankfillError("This file has no alpha channel to take a mask from.")
        opaque = np.iinfo(raster.alpha.dtype).max if raster.alpha.dtype.kind in "iu" else 1
        return Selection((raster.alpha < opaque / 2)[..., None])


class Infrared(Marking, frozen=True, tag="infrared"):
    reads_data: ClassVar[bool] = True

    def select(self, raster: Raster, go_on: GoOn) -> Selection:
        if raster.infrared is None:
            raise RankfillError("This file has no infrared channel to take a mask from.")
        found = infrared_mask(raster.data, raster.infrared)
        return Selection(found[..., None], note="" if found.any() else "The infrared shows no dust or scratches.")


class Nodata(Marking, frozen=True, tag="nodata"):
    reads_data: ClassVar[bool] = True

    def select(self, raster: Raster, go_on: GoOn) -> Selection:
        if (nodata := raster.nodata) is None:
            raise RankfillError("This file has no nodata value to take a mask from. Give one with --nodata.")
        cube = as_cube(raster.data)
        return Selection(masks.joined(units.equals_nodata(cube[rows], nodata) for rows in memory.strips(cube.shape)))


class ByQuality(Marking, frozen=True, tag="quality"):
    """What a quality band marks, in every other band of its date. With no values or bits, its name tells them."""

    source: Index | str | None = None  # A band within a date, or the name of a band or a variable. None is a known one.
    values: tuple[int, ...] = ()
    bits: tuple[int, ...] = ()
    reads_data: ClassVar[bool] = True

    def select(self, raster: Raster, go_on: GoOn) -> Selection:
        marks = quality_masks.marks_of(raster, self.source, Codes(self.values, self.bits))
        return Selection(marks, note="" if marks.any() else "The quality band marks nothing.")


def _with_halos(found: Selection, raster: Raster, go_on: GoOn) -> Selection:
    """Of whole pixels."""
    marked = np.zeros(raster.data.shape[:2], bool)
    marked[found.box] = found.marks.any(2)
    grown = with_halos(raster.data, marked, raster.nodata, go_on)
    added = int(np.count_nonzero(grown) - np.count_nonzero(marked))
    return Selection(grown[..., None], note=f"The halo adds {plural(added, 'pixel')}." if added else "")


def _check_bands(raster: Raster, bands: list[int]) -> None:
    if (last := max(bands, default=0)) >= (count := as_cube(raster.data).shape[2]):
        raise RankfillError(f"A mask rule names band {last}, counting from 0, but the data has only {count}.")


class Reshaping(Rule, frozen=True):
    """It changes the whole mask, in every band."""

    def change(self, mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        raise NotImplementedError


class Grow(Reshaping, frozen=True, tag="grow"):
    pixels: Annotated[int, Meta(ge=-10_000, le=10_000)]  # Fewer than none shrinks it.

    def change(self, mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        return masks.grown(mask, self.pixels)


class Despeckle(Reshaping, frozen=True, tag="despeckle"):
    below: Index  # Pixels in a speck.

    def change(self, mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        return masks.without_specks(mask, self.below, shape)


class DropBlob(Reshaping, frozen=True, tag="drop"):
    """Unmask the blob at a point, or the nearest within reach of it."""

    point: Point
    reach: Annotated[int, Meta(ge=0, le=1000)] = 3

    def change(self, mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        return masks.without_blob(mask, shape, self.point, self.reach)


class Invert(Reshaping, frozen=True, tag="invert"):
    def change(self, mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        return ~mask


_Drawn = Stroke | SnappedStroke | Rectangle | Lasso | Columns | Rows | WholeBands | Pixels
_Found = Threshold | Colour | FoundDamage | Dust | Defects | Alpha | Infrared | Nodata | ByQuality
AnyRule = _Drawn | _Found | Grow | Despeckle | DropBlob | Invert
