"""What can be saved from a run, as rasters that carry the source's metadata."""

from datetime import date
from pathlib import Path

import numpy as np

import rankfill
from rankfill.engine.arrays.changes import FLAGS
from rankfill.engine.arrays.raster import Raster
from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats import derived, files, stack
from rankfill.engine.result import Result
from rankfill.model.presentation import display


def corruption_map(path: Path, source: Raster, sparse: np.ndarray) -> Raster:
    """Data minus estimate at the corruptions, as floats. For a format that holds no floats, a picture of the same."""
    dtypes = files.format_for(path).dtypes
    if dtypes is not None and "float32" not in dtypes:
        return Raster(display.signed_map(display.strongest(sparse))[0])
    with np.errstate(over="ignore"):
        values = sparse if source.data.dtype.itemsize > 4 else sparse.astype(np.float32, copy=False)
    return derived.difference_map(source, values)


def uncertainty_map(source: Raster, result: Result | None) -> Raster:
    """Each fill's standard error. With no result yet, it is a blank one to check a file's name against."""
    if result is None:
        return derived.difference_map(source, np.broadcast_to(np.float32(0), source.data.shape))
    if not result.changes.has_uncertainty:
        raise no_uncertainty(result.method)
    return derived.difference_map(source, result.changes.uncertainty().reshape(source.data.shape))


def no_uncertainty(method: str) -> RankfillError:
    return RankfillError(f"{method} cannot say how sure its fills are. Choose series or subspace.")


def flag_cube(source: Raster, flags: np.ndarray | None) -> Raster:
    """What happened to each value. With no flags yet, it is a blank one to check a file's name against."""
    values = np.broadcast_to(np.uint8(0), source.data.shape) if flags is None else flags
    return derived.class_map(source, values.reshape(source.data.shape), FLAGS)


def flags_path(output: Path) -> Path:
    return companion_path(output, "flags")


def companion_path(output: Path, what: str) -> Path:
    """Beside the result, and in its format if that keeps a header."""
    is_photo = files.format_for(output).channels is not None
    return output.with_name(suggested_name(output.name, what, ".tif" if is_photo else output.suffix))


def recorded(raster: Raster, settings: Settings, result: Result | None) -> Raster:
    """With the source, the date, the settings and the counts, for its header."""
    if raster.metadata.colours in ("grey", "rgb", "cmyk") and not raster.metadata.geo.place:
        return raster  # A photo has no such header.
    given = {name: value for name, value in settings.arguments().items() if value is not None and name != "threads"}
    sources = [path.name for path in raster.metadata.origin.files if path.suffix.lower() != ".hdr"]
    given |= {"source": sources[0] + f" and {len(sources) - 1} more" * (len(sources) > 1)} if sources else {}
    given["date"] = date.today().isoformat()
    if result is not None:
        found = int(result.changes.per_band.sum())
        given |= {"filled": result.changes.filled, "replaced": 0 if result.fix == "holes" else found}
    record = f"rankfill {rankfill.__version__}: " + "; ".join(f"{name} {value}" for name, value in given.items())
    return raster.with_metadata(processing=record)


def loss_warning(path: Path, raster: Raster) -> str | None:
    lost = files.losses(path, raster)
    return f"{files.format_for(path).name} does not keep {'; '.join(lost)}." if lost else None


def suggested_name(name: str, what: str, suffix: str) -> str:
    return f"{Path(name).stem}_{what}{suffix}"


def mask_suffix(mask: np.ndarray) -> str:
    """PNG shows in any viewer; a mask that differs between bands needs TIFF."""
    return ".png" if mask.ndim == 2 or (mask == mask[..., :1]).all() else ".tif"


def date_suffix(stacked: Raster) -> str:
    """That of the stack's own files, if it loses nothing."""
    first = Path(stacked.metadata.origin.dates[0])
    return first.suffix.lower() if files.keeps_suffix(first) else files.lossless_suffix(stack.split(stacked)[0])


def by_date(stacked: Raster, folder: Path, suffix: str) -> dict[Path, Raster]:
    names = [suggested_name(name, "repaired", suffix) for name in stacked.metadata.origin.dates]
    if len({name.casefold() for name in names}) < len(names):  # Products often differ only in their folders' names.
        names = [f"{number}_{name}" for number, name in enumerate(names, 1)]
    return {folder / name: each for name, each in zip(names, stack.split(stacked), strict=True)}
