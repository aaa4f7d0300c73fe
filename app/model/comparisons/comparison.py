"""Several methods or ranks on the same damage: which runs to make, their pictures on one scale, and their summary."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from rankfill.engine.arrays import units
from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.engine.driver.plan import plan
from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import RankfillError
from rankfill.model.presentation import display, maps
from rankfill.model.presentation.display import Display, ShownBands
from rankfill.model.runs.run import Run
from rankfill.model.runs.scores import show

View = Literal["repaired", "error", "corruptions", "changed"]
VIEWS: tuple[View, ...] = ("repaired", "error", "corruptions", "changed")
COLOURS = ("#3b78f0", "#e8710a", "#12a374", "#d6409f", "#8e6bf0", "#c9a100", "#12a5c6", "#e5484d", "#7c9a1e", "#8b93a1")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def parse_ranks(text: str) -> list[int | None]:
    """A list such as "4, 8, auto". Nothing at all means auto."""
    words = [word for word in re.split(r"[,;\s]+", text.lower()) if word] or ["auto"]
    if wrong := [word for word in words if word != "auto" and not re.fullmatch("0*[1-9][0-9]{0,8}", word)]:
        raise RankfillError(f"{wrong[0]!r} is not a rank. List whole numbers from 1 up, or auto, as in 4, 8, auto.")
    return list(dict.fromkeys(None if word == "auto" else int(word) for word in words))


def combinations(
    base: Settings, methods: Mapping[str, Mapping[str, Any]], ranks: Sequence[int | None], channels: int
) -> list[Settings]:
    """Each method, with its options, at each rank. A method that has no rank runs once."""
    planned = []
    for name, options in methods.items():
        settings = replace(base, method=name, rank=next(filter(None, ranks), None), options=options)
        planned += [
            replace(settings, rank=rank) for rank in (ranks if settings.choose_method(channels).has_rank else [None])
        ]
    return planned


def warnings(raster: Raster, planned: Sequence[Settings]) -> list[str]:
    """What to say before these runs. One that is refused says why when its turn comes, and the others go on."""
    found = []
    for settings in planned:
        with suppress(RankfillError):
            found.append(plan(raster, None, settings).warning)
    return list(dict.fromkeys(filter(None, found)))


@dataclass(frozen=True, eq=False)
class Captioned:
    picture: np.ndarray | None
    caption: str
    legend: str = ""


def tiles(runs: Sequence[Run], views: Sequence[View], shown: Display, bands: ShownBands) -> list[Captioned]:
    """Each run in its view. A signed view has one colour scale over all the runs, whichever of them show it."""
    planes = {view: [_plane(run, view, bands) for run in runs] for view in set(views) - {"repaired"}}
    scales = {
        view: display.full_scale([np.zeros(1), *(p for p in each if p is not None)]) for view, each in planes.items()
    }
    made = []
    for index, (run, view) in enumerate(zip(runs, views, strict=True)):
        merit = f"\n{'' if run.scores else 'estimated '}{show(run.merit, '.2f', ' dB')}"
        caption = run.settings.label() + merit * bool(run.scores or run.quality)
        if run.result is None:
            made.append(Captioned(None, caption, "Not kept, to save memory"))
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
        return display.strongest(run.result.changes.sparse(bands))
    if view == "changed":
        return maps.changed(run.kept.request.input.raster, run.result.repaired, bands)
    if (reference := run.kept.request.reference) is None:
        return None
    clean, repaired = (as_cube(data)[..., list(bands)] for data in (reference.data, run.result.repaired))
    with np.errstate(invalid="ignore", over="ignore"):
        error = np.nan_to_num(np.subtract(repaired, clean, dtype=np.float64), posinf=0, neginf=0)
    valid = units.valid_values(clean, reference.nodata)
    return display.strongest(error if valid is None else error * valid)


def best(runs: Sequence[Run]) -> Run | None:
    """None if they have neither scores nor estimates."""
    return max(
        (run for run in runs if not run.stopped and run.merit > -math.inf), key=lambda run: run.merit, default=None
    )


def grid_columns(count: int, aspect: float) -> int:
    """The number of columns that shows `count` pictures largest, in a space `aspect` times as wide as one of them."""
    return max(
        range(1, count + 1), key=lambda columns: min(aspect / columns, 1 / math.ceil(count / columns)), default=1
    )


def summarise(rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """One row from the same run over several seeds: each number's mean, and its standard deviation as NAME_spread."""
    summary: dict[str, Any] = {}
    for key, first in rows[0].items():
        if isinstance(first, str) or len(rows) == 1:
            summary[key] = first
            continue
        values = np.array([each[key] for each in rows], float)
        summary[key] = float(values.mean())
        summary[f"{key}_spread"] = float(values.std(ddof=1)) if np.isfinite(values).all() else math.nan
    return summary
