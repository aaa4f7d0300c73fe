"""From data to 8-bit pictures. Every pane uses the stretch of the opened data, so equal values look equal."""

import io
from contextlib import suppress
from functools import cache, cached_property, reduce

import numpy as np
from PIL import Image, ImageCms

from rankfill.engine.arrays import units
from rankfill.engine.arrays.dated.quality_bands import names_in_a_date, quality_channels
from rankfill.engine.arrays.dated.times import time_labels
from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS, Raster, as_cube, bands_per_date, channels, is_series
from rankfill.engine.errors import plural

ShownBands = tuple[int, ...]  # One band in grey, or three as red, green and blue.

BRIGHTER, DARKER, UNCHANGED = (255, 122, 69), (64, 169, 255), (22, 24, 29)
_COLOUR_INFRARED = (860, 650, 550)  # In nanometres.
COLOUR_MAPS = ("grey", "viridis", "magma", "cividis", "turbo", "coolwarm")
_STRETCH_SAMPLE = 250_000


class Display:
    def __init__(self, raster: Raster) -> None:
        self.count = channels(raster.data)
        self._colours = raster.metadata.colours
        self.is_series = is_series(raster)
        self.is_photo = self._colours == "cmyk" or (
            self.count in (1, 3) and not self.is_series and self._colours != "bands" and raster.wavelengths is None
        )
        self.has_bands = self.count > 1 and not self.is_photo
        self.per_date = (
            bands_per_date(raster) if self.is_series or self.count > len(raster.metadata.origin.dates) else None
        )
        self.date = 0  # The one that the composite shows, in a stack of files with several bands.
        self.follow(raster)
        self.contrast: tuple[float, float] | None = None  # The user's black and white, for every band.
        self.colour_map = "grey"  # For one band.
        self.chosen: ShownBands | None = None  # The user's composite.

    def follow(self, raster: Raster) -> None:
        """Take other wavelengths, bad bands or nodata for the same values."""
        self._raster = raster
        self._limits: dict[int | None, tuple[float, float]] = {}

    @property
    def dates(self) -> tuple[str, ...]:
        """Of a series, or of a stack whose files have several bands each."""
        if self.is_series and self._raster.times is not None:
            return tuple(time_labels(self._raster.times))
        return self._raster.metadata.origin.dates if self.per_date else ()

    def date_of(self, band: int) -> tuple[int, int]:
        """The first and the last band of the same file."""
        each = self.per_date or self.count
        return band // each * each, band // each * each + each - 1

    @property
    def composite(self) -> ShownBands:
        """In a stack of dates, the same bands of whichever date is shown."""
        if self.per_date and (self.per_date >= 3 or self.is_series):
            return tuple(band % self.per_date + self.date * self.per_date for band in self._composite(self.per_date))
        return self._composite(self.count)

    def _composite(self, count: int) -> ShownBands:
        """A photo's own colours. For a cube, colour infrared if it has those wavelengths, else spaced bands."""
        if self.chosen:
            return self.chosen
        if self.is_photo or (count == 3 and not quality_channels(self._raster).any()):
            return tuple(range(count))
        bad, wavelengths = self._raster.bad_bands, self._raster.wavelengths
        bad = (quality_channels(self._raster) | (False if bad is None else bad))[:count]
        usable = np.arange(count) if bad.all() else np.flatnonzero(~bad)
        if count < 3:
            return (int(usable[0]),)
        if wavelengths is not None and wavelengths.min() < 600 and wavelengths.max() > 750:
            return tuple(int(usable[np.abs(wavelengths[usable] - wanted).argmin()]) for wanted in _COLOUR_INFRARED)
        shares = (0.75, 0.5, 0.25) if count > MOST_COLOUR_CHANNELS else (0, 0.25, 0.5)
        return tuple(int(usable[int(share * len(usable))]) for share in shares)

    def place_of(self, band: int) -> float:
        """Its wavelength, or else its number."""
        return band + 1 if self._raster.wavelengths is None else float(self._raster.wavelengths[band])

    def band_at(self, place: float) -> int:
        return int(np.argmin([abs(self.place_of(band) - place) for band in range(self.count)]))

    def band_name(self, band: int) -> str:
        if self.is_photo and self.count == 3:
            return ("red", "green", "blue")[band]
        wavelengths, bad = self._raster.wavelengths, self._raster.bad_bands
        name = f"band {band + 1}" + ("" if wavelengths is None else f", {wavelengths[band]:.0f} nm")
        if self.is_series and self.per_date:
            date, own = divmod(band, self.per_date)
            stated = names_in_a_date(self._raster)
            name = self.dates[date] + (f", {stated[own] if stated else f'band {own + 1}'}" if self.per_date > 1 else "")
        return name + (" (flagged bad)" if bad is not None and bad[band] else "")

    def describe(self, bands: ShownBands) -> str:
        wavelengths = self._raster.wavelengths
        if len(bands) == 1:
            return self.band_name(bands[0]) if self.is_series else self.band_name(bands[0]).capitalize()
        if self.is_series:
            return self.dates[self.date]
        if wavelengths is None:
            return "Bands " + ", ".join(str(band + 1) for band in bands)
        return ", ".join(f"{wavelengths[band]:.0f}" for band in bands) + " nm"

    def describe_pixel(self, data: np.ndarray, row: int, column: int, bands: ShownBands) -> str:
        if not (0 <= row < data.shape[0] and 0 <= column < data.shape[1]):
            return ""
        values = ", ".join(f"{as_cube(data)[row, column, band]:.6g}" for band in bands)
        return f"x {column}, y {row}{self._on_the_map(row + 0.5, column + 0.5)}: {values}"

    def _on_the_map(self, row: float, column: float) -> str:
        if (place := self._raster.metadata.geo.place) is None or place.transform is None:
            return ""
        a, b, c, d, e, f = place.transform
        x, y = a * column + b * row + c, d * column + e * row + f
        return (
            f" (lat {y:.6f}°, lon {x:.6f}°)" if (place.crs or "").startswith("GEOG") else f" (E {x:,.2f}, N {y:,.2f})"
        )

    def describe_size(self) -> str:
        """A photo's width comes first, as photographers have it."""
        data = self._raster.data
        if self.is_photo:
            kind = "grey" if self.count == 1 else "colour"
            return f"{data.shape[1]} × {data.shape[0]} pixels, {8 * data.itemsize}-bit {kind}"
        depth = plural(self.count, "band")
        if self.is_series and self.per_date:
            depth = plural(len(self.dates), "date") + (f" × {self.per_date} bands" if self.per_date > 1 else "")
        return f"{data.shape[0]} rows × {data.shape[1]} columns × {depth}, {data.dtype.name}"

    def histogram(self, bands: ShownBands) -> tuple[np.ndarray, np.ndarray]:
        """The edges and counts, over the contrast's limits and a quarter as much on each side."""
        step = max(1, int(np.sqrt(self._raster.data.size / self.count / _STRETCH_SAMPLE)))
        values, (low, high) = as_cube(self._raster.data)[::step, ::step, list(bands)], sorted(self.limits(bands[0]))
        valid, margin = units.valid_values(values, self._raster.nodata), high / 4 - low / 4
        values = (values if valid is None else values[valid]).astype(float)
        ends = (
            max(low - margin, min(values.min(initial=low), low)),
            min(high + margin, max(values.max(initial=high), high)),
        )
        counts, edges = np.histogram(values, 64, ends)
        return edges, counts

    def limits(self, band: int) -> tuple[float, float]:
        """Black and white: a photo's own range, or a band's 1st and 99th percentiles without nodata."""
        if self.contrast:
            return self.contrast
        each = self.per_date if self.is_series and self.per_date else self.count  # A series' dates share their limits.
        key = None if self.is_photo else band % each
        if key not in self._limits:
            data = self._raster.data if self.is_photo else as_cube(self._raster.data)[..., band % each :: each]
            step = max(1, int(np.sqrt(data.size / _STRETCH_SAMPLE)))
            sample = data[::step, ::step]
            valid = units.valid_values(sample, self._raster.nodata)
            low, high = units.value_range(sample, valid)
            values = (sample if valid is None else sample[valid]).astype(np.float64)
            natural = self.is_photo and low == 0 and (data.dtype.kind != "f" or high == 1)
            if values.size and not natural:
                inner = values[(values > values.min()) & (values < values.max())]  # Not dead, and not saturated.
                bottom, top = np.percentile(inner if 2 * inner.size > values.size else values, [1, 99])
                if self.is_photo and bottom >= -0.1 and 0.5 < top <= 1.1:  # 0..1, with noise that overshoots.
                    bottom, top = 0, 1
                low, high = (float(bottom), float(top)) if top > bottom else (low, high)
            self._limits[key] = low, high
        return self._limits[key]

    def picture(self, data: np.ndarray, bands: ShownBands) -> np.ndarray:
        """(H, W, 3) uint8, in sRGB where the file has a profile. NaN and nodata are black."""
        cube = as_cube(data)
        if self.is_photo and data.dtype == np.uint8 and self._raster.nodata is None and not self.contrast:
            planes = [cube[..., band] for band in bands]
        else:
            planes = [self._stretched(cube[..., band], band) for band in bands]
        if len(bands) == 1 and self.colour_map != "grey":
            return _colour_table(self.colour_map)[planes[0]]
        if self._to_screen and len(bands) == self.count:
            image = Image.merge(self._to_screen.input_mode, [Image.fromarray(plane) for plane in planes])
            return np.asarray(self._to_screen.apply(image))
        if self._colours == "cmyk" and len(bands) >= 4:
            planes = [((255 - ink) * (1 - planes[3] / np.float32(255))).astype(np.uint8) for ink in planes[:3]]
        return np.stack(planes * 3 if len(planes) == 1 else planes, axis=2)

    @cached_property
    def _to_screen(self) -> ImageCms.ImageCmsTransform | None:
        profile, mode = self._raster.metadata.photo.icc, {1: "L", 3: "RGB", 4: "CMYK"}.get(self.count)
        if profile and mode and self.is_photo:
            with suppress(ImageCms.PyCMSError, OSError):  # A broken profile is only carried along.
                source, screen = ImageCms.ImageCmsProfile(io.BytesIO(profile)), ImageCms.createProfile("sRGB")
                return ImageCms.buildTransform(source, screen, mode, "RGB", flags=ImageCms.Flags.NOCACHE)
        return None

    def _stretched(self, plane: np.ndarray, band: int) -> np.ndarray:
        if plane.dtype.kind == "u" and plane.itemsize <= 2 and plane.size > 200_000:  # A table is quicker.
            return self._stretched(np.arange(256**plane.itemsize, dtype=plane.dtype), band)[plane]
        low, high = self.limits(band)
        with np.errstate(over="ignore", invalid="ignore"):
            levels = np.subtract(plane, low, dtype=np.float32 if plane.itemsize <= 2 else np.float64)
            levels *= 255 / (high - low)
        if (valid := units.valid_values(plane, self._raster.nodata)) is not None:
            levels[~valid] = 0
        levels += 0.5
        return np.clip(levels, 0, 255, out=levels).astype(np.uint8)


def strongest(sparse: np.ndarray) -> np.ndarray:
    """For each pixel, the corruption of the largest size, with its sign."""
    planes = np.moveaxis(as_cube(sparse), 2, 0)
    high, low = reduce(np.maximum, planes), reduce(np.minimum, planes)
    return np.where(high >= -low, high, low)


def full_scale(planes: list[np.ndarray]) -> float:
    """The size at which a signed map's colours are full: one for all these planes."""
    sizes = np.concatenate([np.abs(plane[plane != 0]) for plane in planes])
    return float(np.percentile(sizes, 95)) if sizes.size else 0.0


def describe_scale(full: float) -> str:
    return f"full at {full:,.4g}" if full < 1000 else f"full at {full:,.0f}"


def signed_map(plane: np.ndarray, full: float | None = None, faintest: float = 0.3) -> tuple[np.ndarray, float]:
    """A picture that is orange above zero and blue below, and the size at which the colours are full."""
    found = plane != 0
    sizes = np.abs(plane[found])
    full = full or full_scale([plane])
    picture = np.full((*plane.shape, 3), UNCHANGED, np.uint8)
    if sizes.size:
        strength = (faintest + (1 - faintest) * np.minimum(sizes, full) / full)[:, None]
        picture[found] = (1 - strength) * UNCHANGED + strength * _sign_colours(plane[found])
    return picture, full


def heat_map(plane: np.ndarray, full: float) -> np.ndarray:
    return _colour_table("inferno")[np.clip(plane * (255 / (full or 1)), 0, 255).astype(np.uint8)]


@cache
def _colour_table(name: str) -> np.ndarray:
    from matplotlib import colormaps

    return colormaps[name](np.arange(256), bytes=True)[:, :3]


def overlaid(picture: np.ndarray, plane: np.ndarray) -> np.ndarray:
    """Corruptions in colour over a dimmed grey copy of the picture."""
    grey = (picture.sum(2, dtype=np.uint16) // 4).astype(np.uint8)
    marked, found = np.stack([grey] * 3, axis=2), plane != 0
    marked[found] = _sign_colours(plane[found])
    return marked


def _sign_colours(values: np.ndarray) -> np.ndarray:
    return np.array([DARKER, BRIGHTER], np.uint8)[(values > 0).astype(np.intp)]
