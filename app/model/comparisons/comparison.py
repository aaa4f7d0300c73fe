"""Several methods or ranks on the same damage: their colours and labels, the best of them, and their summary."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from rankfill.engine.arrays.raster import Raster
from rankfill.engine.driver.plan import plan
from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import RankfillError
from rankfill.engine.methods.registry import described
from rankfill.engine.options import options_of
from rankfill.model.comparisons.grid import DAMAGE, phrase
from rankfill.model.runs.run import Run

COLOURS = ("#3b78f0", "#e8710a", "#12a374", "#d6409f", "#8e6bf0", "#c9a100", "#12a5c6", "#e5484d", "#7c9a1e", "#8b93a1")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def warnings(raster: Raster, planned: Sequence[Settings]) -> list[str]:
    """What to say before these runs. One that is refused says why when its turn comes, and the others go on."""
    found = []
    for settings in planned:
        with suppress(RankfillError):
            found.append(plan(raster, None, settings).warning)
    return list(dict.fromkeys(filter(None, found)))


def labels(runs: Sequence[Run], with_damage: bool = False) -> list[str]:
    """Each run's method and rank, with the layout, fix and options in which it differs from others of its method."""

    def chosen(settings: Settings) -> dict[str, Any]:
        defaults = {name: each.default for name, each in options_of(described(settings.method).options).items()}
        return {"layout": settings.layout, "fix": settings.fix} | defaults | dict(settings.options)

    facts, made = [chosen(run.settings) for run in runs], []
    for run, own in zip(runs, facts, strict=True):
        rivals = [each for other, each in zip(runs, facts, strict=True) if other.settings.method == run.settings.method]
        differing = [name for name in own if any(each.get(name) != own[name] for each in rivals)]
        plain = replace(run.settings, layout=None).label()
        damage = damage_phrases(runs, run) if with_damage else []
        made.append(", ".join([plain, *(phrase(name, own[name]) for name in differing), *damage]))
    return made


def damage_phrases(runs: Sequence[Run], run: Run) -> list[str]:
    """How the test damage of one of the runs differs from that of the others."""
    damages = {each.made_by.damage for each in runs}
    differing = [name for name in (*DAMAGE, "seed") if len({getattr(each, name) for each in damages}) > 1]
    return [phrase(name, getattr(run.made_by.damage, name)).replace("_", " ") for name in differing]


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
