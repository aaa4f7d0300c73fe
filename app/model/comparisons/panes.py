"""The pictures of a comparison, on one scale: the original, what the methods observed, and what each made of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from rankfill.engine.arrays import units
from rankfill.engine.arrays.boxes import Box
from rankfill.engine.arrays.masks import check_mask
from rankfill.engine.arrays.raster import as_cube
from rankfill.model.comparisons.comparison import damage_phrases, labels
from rankfill.model.presentation import display, maps
from rankfill.model.presentation.display import Display, ShownBands
from rankfill.model.runs.run import Run
from rankfill.model.runs.scores import show

View = Literal["repaired", "error", "corruptions", "changed"]
VIEWS: tuple[View, ...] = ("repaired", "error", "corruptions", "changed")
_NOT_KEPT = "Not kept, to save memory"


class Zoom(NamedTuple):
    box: Box
    is_inset: bool  # Enlarged in a corner of the whole picture, and not in its place.


@dataclass(frozen=True, eq=False)
class Captioned:
    picture: np.ndarray | None
    caption: str
    legend: str = ""


def tiles(
    runs: Sequence[Run], views: Sequence[View], shown: Display, bands: ShownBands, names: Sequence[str] | None = None
) -> list[Captioned]:
    """Each run in its view. A signed view has one colour scale over all the runs, whichever of them show it."""
    planes = {view: [_plane(run, view, bands) for run in runs] for view in set(views) - {"repaired"}}
    scales = {
        view: display.full_scale([np.zeros(1), *(p for p in each if p is not None)]) for view, each in planes.items()
    }
    made, names = [], names or labels(runs)
    for index, (run, view) in enumerate(zip(runs, views, strict=True)):
        merit = f"\n{'' if run.scores else 'estimated '}{show(run.merit, '.2f', ' dB')}"
        caption = names[index] + merit * bool(run.scores or run.quality)
        if run.result is None:
            made.append(Captioned(None, caption, _NOT_KEPT))
        elif view == "repaired":
            made.append(Captioned(shown.picture(run.result.repaired, bands), caption))
        elif (plane := planes[view][index]) is None:
            made.append(Captioned(None, caption, "The error needs a reference"))
        else:
            picture, _ = display.signed_map(plane, scales[view], faintest=0.3 * (view == "corruptions"))
            looks = view != "corruptions" or run.detection
            made.append(
                Captioned(
                    picture,
                    caption,
                    f"{view.title()}, {display.describe_scale(scales[view])}"
                    if looks
                    else "Does not look for corruptions",
                )
            )
    return made


def _plane(run: Run, view: View, bands: ShownBands) -> np.ndarray | None:
    if run.result is None or run.kept is None:
        return None
    if view == "corruptions":
        return maps.corruptions(run.result.changes, bands)
    if view == "changed":
        return maps.changed(run.kept.request.input.raster, run.result.repaired, bands)
    if (reference := run.kept.request.reference) is None:
        return None
    clean, repaired = (as_cube(data)[..., list(bands)] for data in (reference.data, run.result.repaired))
    with np.errstate(invalid="ignore", over="ignore"):
        error = np.nan_to_num(np.subtract(repaired, clean, dtype=np.float64), posinf=0, neginf=0)
    valid = units.valid_values(clean, reference.nodata)
    return display.strongest(error if valid is None else error * valid)


def groups(runs: Sequence[Run]) -> list[list[int]]:
    """The indices of the runs that observed the same data."""
    found: dict[object, list[int]] = {}
    for index, run in enumerate(runs):
        found.setdefault((run.made_by.damage, run.mask_revision, run.passes), []).append(index)
    return list(found.values())


def has_original(runs: Sequence[Run]) -> bool:
    return any(run.kept and run.kept.request.reference for run in runs)


def original(runs: Sequence[Run], shown: Display, bands: ShownBands) -> Captioned:
    reference = next((run.kept.request.reference for run in runs if run.kept and run.kept.request.reference), None)
    return Captioned(shown.picture(reference.data, bands) if reference else None, "Original")


def observed(runs: Sequence[Run], group: Sequence[int], shown: Display, bands: ShownBands) -> Captioned:
    """What one group of the runs was given, with its holes black. The legend says how its damage differs."""
    legend = ", ".join(damage_phrases(runs, runs[group[0]]))
    if (request := next((kept.request for index in group if (kept := runs[index].kept)), None)) is None:
        return Captioned(None, "Observed", _NOT_KEPT)
    data = request.input.raster.data
    picture = shown.picture(data, bands).copy()
    if request.holes is not None:
        holes = np.broadcast_to(check_mask(request.holes, data.shape), as_cube(data).shape)[..., list(bands)]
        np.copyto(picture, 0, where=holes if len(bands) == 3 else holes.any(2, keepdims=True))
    return Captioned(picture, "Observed", legend)


def figure_rows(
    runs: Sequence[Run],
    views: Sequence[View],
    shown: Display,
    bands: ShownBands,
    names: Sequence[str] | None = None,
    source: str = "",
) -> list[list[Captioned]]:
    """A row for each damage: the original, which `source` names, the observed data, and the runs."""
    made = tiles(runs, views, shown, bands, names)
    first = [replace(original(runs, shown, bands), legend=source)] if has_original(runs) else []
    return [[*first, observed(runs, group, shown, bands), *(made[index] for index in group)] for group in groups(runs)]
