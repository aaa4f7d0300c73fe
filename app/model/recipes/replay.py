"""The library's way to repeat a recipe."""

import os
from pathlib import Path

import numpy as np

from rankfill.engine.arrays.raster import Raster, as_raster
from rankfill.engine.errors import RankfillError
from rankfill.model.recipes.recipe import read_recipe
from rankfill.model.runs.replaying import Replayer


def replay(raster: Raster | np.ndarray, recipe: str | os.PathLike[str], *, threads: int | None = None) -> Raster:
    """Repair the data as a recipe file says, and return the result with the same metadata."""
    if not isinstance(recipe, str | os.PathLike):
        raise RankfillError(f"Expected the name of a recipe's file, not {type(recipe).__name__}.")
    passes = read_recipe(Path(recipe))
    return passes[-1].facts.apply(Replayer(threads).passes(as_raster(raster), passes))
