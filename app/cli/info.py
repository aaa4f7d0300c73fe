"""Describe a picture or a cube."""

import argparse
from pathlib import Path

import numpy as np

from rankfill.cli.console import add_json, add_variable, print_json, report
from rankfill.engine.arrays import memory, units
from rankfill.engine.errors import describe_shape


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="FILE", type=Path)
    add_variable(parser)
    add_json(parser)


def _extremes(data: np.ndarray, nodata: float | None) -> tuple[np.ndarray, int]:
    """Those of each strip's valid values, and the count of the others."""
    ends, invalid = [], 0
    for part in (data[rows] for rows in memory.strips(data.shape)):
        values = part if (valid := units.valid_values(part, nodata)) is None else part[valid]
        ends += [values.min(), values.max()] if values.size else []
        invalid += part.size - values.size
    return np.array(ends, data.dtype), invalid


def run(arguments: argparse.Namespace) -> int:
    from rankfill.engine.formats.base import FEATURES, features_of
    from rankfill.engine.formats.files import read

    raster = read(arguments.input, variable=arguments.variable)
    data, wavelengths = raster.data, raster.wavelengths
    ends, invalid = _extremes(data, raster.nodata)
    low, high = units.value_range(ends)
    extremes = [float(ends.min()), float(ends.max())] if ends.size else [None, None]
    bad = [] if raster.bad_bands is None else (np.flatnonzero(raster.bad_bands) + 1).tolist()
    if arguments.json:
        print_json(
            {
                "file": str(arguments.input),
                "shape": data.shape,
                "dtype": data.dtype.name,
                "minimum": extremes[0],
                "maximum": extremes[1],
                "data_range": high - low,
                "nodata": None
                if raster.nodata is None
                else raster.nodata
                if np.isfinite(raster.nodata)
                else str(raster.nodata),
                "invalid_values": invalid,
                "wavelengths": None if wavelengths is None else wavelengths.tolist(),
                "bad_bands": bad,
                "metadata": features_of(raster),
            }
        )
        return 0
    rows = {
        "size": f"{describe_shape(data.shape)} ({describe_shape(('height', 'width', 'channels')[: data.ndim])})",
        "values": data.dtype.name + (f", from {extremes[0]:g} to {extremes[1]:g}" if ends.size else ""),
        "data range": f"{high - low:g}",
        "nodata": raster.nodata is not None and f"{raster.nodata:g}",
        "not valid": invalid and f"{invalid:,} values are nodata, NaN or infinite",
        "wavelengths": wavelengths is not None and f"{wavelengths.min():g} to {wavelengths.max():g} nm",
        "bad bands": ", ".join(map(str, bad)),
        "carries": "; ".join(FEATURES[name].words for name in features_of(raster)),
    }
    report([str(arguments.input), *(f"  {name:12} {text}" for name, text in rows.items() if text)])
    return 0
