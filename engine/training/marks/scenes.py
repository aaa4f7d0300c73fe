"""Whole pictures with drawn damage, and what the scene model makes of each. The judge learns from these."""

from collections.abc import Generator, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
from PIL import Image

from rankfill.engine.damage.marks import Rng, log_uniform
from rankfill.engine.detection.marks.candidates import Shown, reduced
from rankfill.engine.detection.marks.tone import Tone
from rankfill.engine.detection.scenes import weights
from rankfill.engine.detection.scenes.view import SceneView, view_scene
from rankfill.engine.threads import Pool
from rankfill.engine.training.marks.examples import Crop, Examples
from rankfill.engine.training.marks.lookalikes import lookalike

T = TypeVar("T")
_SIDE = 504
_LOOKALIKES, _UNTOUCHED, _FINE_SCANS = 0.2, 0.22, 0.12  # The share of each among the scenes.
_HELD_OUT = 6  # One photo in so many is kept for the thresholds.


class DrawnScene(NamedTuple):
    picture: np.ndarray
    damage: np.ndarray  # Where it shows at all.
    view: SceneView
    is_held_out: bool


def finished(steps: Generator[float, None, T]) -> T:
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


def showing(picture: np.ndarray) -> Shown:
    tone = Tone.of(picture[::2, ::2])
    return lambda box: tone.show(picture[box])


def drawn_scenes(photos: list[Image.Image], count: int, folder: Path) -> Iterator[DrawnScene]:
    """Each is kept in the folder, and drawn only if it is not there."""
    folder.mkdir(exist_ok=True)
    examples = None
    for number in range(count):
        if not (path := folder / f"{number}.npz").exists():
            examples = examples or Examples(photos, rng := np.random.default_rng([1, number]), 0.3)
            picture, damage = _draw(photos[number % len(photos)], examples, rng)
            # A large scan is reduced for the scene model, which then cannot see its dust.
            reduction = len(picture) / _SIDE if len(picture) > _SIDE else 1
            reduction *= log_uniform(rng, 1, 1.5 if rng.random() < 0.75 else 3.2)
            size, shown = picture.shape[:2], partial(reduced, showing(picture))
            view = finished(view_scene(shown, size, None, weights.load(), Pool(), reduction))
            with (staged := path.with_suffix(".part")).open("wb") as file:
                np.savez(file, picture=picture, damage=damage, cells=view.cells.astype(np.float16))
            staged.replace(path)
            examples.renew()
        with np.load(path) as stored:
            view = SceneView(stored["damage"].shape, stored["cells"].astype(np.float32))
            yield DrawnScene(stored["picture"], stored["damage"], view, number % len(photos) % _HELD_OUT == 0)


def _draw(photo: Image.Image, examples: Examples, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    is_photo = rng.random() > _LOOKALIKES
    photo = photo if is_photo else lookalike(photo, rng)
    side = min(photo.size)
    if rng.random() < (_UNTOUCHED if is_photo else 0.4):
        left, top = (int(rng.integers(max(length - _SIDE, 0) + 1)) for length in photo.size)
        picture = np.asarray(photo)[top : top + _SIDE, left : left + _SIDE]
        return picture, np.zeros(picture.shape[:2], bool)
    side = int(side * rng.uniform(0.7, 1))
    left, top = (int(rng.integers(length - side + 1)) for length in photo.size)
    crop, is_fine = Crop(photo, (left, top, left + side, top + side), is_photo), rng.random() < _FINE_SCANS
    example = examples.example(crop, 384 if is_fine or not is_photo else _SIDE, not is_photo and rng.random() < 0.4)
    if not is_fine:
        return example.picture, example.halo
    larger = np.asarray(Image.fromarray(example.picture).resize((768, 768), Image.Resampling.BICUBIC))
    grainy = larger + rng.normal(0, rng.uniform(0, 4), (768, 768, 1))
    return grainy.clip(0, 255).round().astype(np.uint8), example.halo.repeat(2, 0).repeat(2, 1)
