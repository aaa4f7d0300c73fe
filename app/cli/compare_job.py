"""What the arguments of `rankfill compare` ask for, and what they refuse."""

import argparse
import re
from dataclasses import dataclass, replace
from typing import Any

from rankfill.cli.console import say
from rankfill.cli.damage import given_kinds
from rankfill.engine import plugins
from rankfill.engine.arrays.raster import as_cube
from rankfill.engine.damage.kinds import check_damage
from rankfill.engine.driver.layout import choose_layout
from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import RankfillError, unknown_name
from rankfill.engine.methods.base import Method
from rankfill.engine.methods.registry import METHODS, find_method
from rankfill.engine.options import whole_number
from rankfill.model.comparisons import sweeps
from rankfill.model.comparisons.grid import DAMAGE, Grid, option_key, parse_ranks, parse_values
from rankfill.model.comparisons.panes import Zoom
from rankfill.model.comparisons.table import SCORES
from rankfill.model.experiments import pictures, subjects
from rankfill.model.experiments.subjects import FileSubject, MatrixSubject
from rankfill.model.experiments.trials import Bench, Trial, seed_range
from rankfill.model.runs.option_texts import option_names, parse_options, repeated_options

_MOST_PICTURES = 400  # In one figure.


@dataclass(frozen=True)
class CompareJob:
    inputs: list[MatrixSubject | FileSubject]
    trials: list[Trial]
    varied: list[str]  # What is swept, but for the rank and the fix, which every table shows.
    axes: list[str]
    scores: list[str]
    zoom: Zoom | None
    notes: list[str]  # To say before the first run.


def plan(arguments: argparse.Namespace, bench: Bench) -> CompareJob:
    seeds, texts = seed_range(arguments.seed, arguments.seeds, "--seeds"), _sweep_texts(arguments)
    damage = check_damage(given_kinds(arguments), 0)
    is_clean = arguments.clean or not damage.is_none or any(name in DAMAGE for name in texts)
    template = FileSubject("", (), arguments.variable, is_clean=is_clean)
    paths = {name: path.absolute() for name in ("mask", "reference") if (path := getattr(arguments, name))}
    inputs = subjects.named([arguments.input, *arguments.more], replace(template, **paths), arguments.stack)
    shapes = [as_cube(bench.material(each, seeds[0]).raster.data).shape for each in inputs]
    are_matrices = all(isinstance(each, MatrixSubject) for each in inputs)
    is_scored = bool(is_clean or arguments.reference or are_matrices)
    if arguments.plot and not is_scored:
        raise RankfillError("--plot needs scores. Add test damage, or give --reference or --clean.")

    ranks = parse_ranks(texts.get("rank", arguments.ranks))
    methods = _methods(arguments, {shape[2] for shape in shapes}, any(ranks), texts)
    swept = {name: parse_values(name, text, methods.values()) for name, text in texts.items()}
    options = parse_options(arguments.set, list(methods.values()))
    threads = None if arguments.threads is None else whole_number("threads", arguments.threads, 1)
    choose_layout(arguments.layout, 1)
    grid = Grid(
        {name: options[method.name] for name, method in methods.items()},
        Settings(rank=ranks[0], fix=arguments.fix, layout=arguments.layout, threads=threads),
        damage,
        ({"rank": ranks} if len(ranks) > 1 else {}) | swept,
        pictures.by_name(arguments.picture),
    )
    if clash := [name for name in grid.pictures if plugins.is_available(name) or name == "auto"]:
        raise RankfillError(f"{clash[0]} is a method's name. Give the picture another.")
    trials, slow = bench.plan(inputs, grid, seeds)
    if arguments.figure and len(trials) // len(seeds) > _MOST_PICTURES:
        raise RankfillError(f"A figure holds at most {_MOST_PICTURES} runs. Sweep less, or leave --figure out.")
    usual = "nrmse" if are_matrices else "psnr,ssim" if is_scored else "estimated_psnr,estimated_ssim"
    scores = list(dict.fromkeys(name.strip().replace("-", "_") for name in (arguments.scores or usual).split(",")))
    if strangers := [name for name in scores if name not in SCORES]:
        raise unknown_name("score", strangers[0], SCORES)
    notes = [*trials[-1].point.damage.unused(), *_unused(arguments, methods, swept, is_scored), *slow]
    if len(inputs) > 1 + len(arguments.more):
        notes.append(f"Each of the {len(inputs)} files is an input of its own. Add --stack to make one cube of them.")
    varied = [name for name in swept if name not in ("rank", "fix")]
    zoom = _zoom(arguments, [shape[:2] for shape in shapes])
    return CompareJob(inputs, trials, varied, sweeps.axes_of(swept), scores, zoom, notes)


def _sweep_texts(arguments: argparse.Namespace) -> dict[str, str]:
    texts = {}
    for name, sweep in zip(option_names(arguments.sweep or []), arguments.sweep or [], strict=True):
        if name in texts:
            raise RankfillError(f"--sweep gives {name} twice. List all its values in one.")
        texts[name] = sweep.partition("=")[2]
    return texts


def _methods(
    arguments: argparse.Namespace, counts: set[int], has_rank: bool, swept: dict[str, str]
) -> dict[str, Method]:
    names = [name.strip() for group in arguments.methods for name in group.split(",") if name.strip()]
    if not (names or arguments.picture):
        raise RankfillError("--methods names no method. `rankfill methods` lists them.")
    if names == ["all"]:
        for error in plugins.load_installed():
            say(f"note: {error}")
        names = [name for name, method in METHODS.items() if all(map(method.suits, counts))]
    layout, options = arguments.layout or swept.get("layout"), {*option_names(arguments.set), *swept} - {"rank"}
    return {name: find_method(name, max(counts), has_rank, layout, options) for name in names}


def _zoom(arguments: argparse.Namespace, sizes: list[tuple[int, ...]]) -> Zoom | None:
    if arguments.zoom and arguments.inset:
        raise RankfillError("A figure takes --zoom or --inset, and not both.")
    flag, text = ("--zoom", arguments.zoom) if arguments.zoom else ("--inset", arguments.inset)
    if text is None:
        return None
    if not (found := re.fullmatch(r"(\d{1,9}),(\d{1,9}),([1-9]\d{0,8}),([1-9]\d{0,8})", text.replace(" ", ""))):
        raise RankfillError(f"{flag} takes the left, top, width and height in pixels, as in 200,100,64,64.")
    left, top, width, height = map(int, found.groups())
    for rows, columns in sizes:
        if top + height > rows or left + width > columns:
            raise RankfillError(f"{flag} {text} reaches outside an input that is {columns} wide and {rows} high.")
    return Zoom((slice(top, top + height), slice(left, left + width)), flag == "--inset")


def _unused(
    arguments: argparse.Namespace, methods: dict[str, Method], swept: dict[str, list[Any]], is_scored: bool
) -> list[str]:
    """A note for each argument that has no effect, or has none on some method."""
    notes, given = repeated_options(arguments.set), arguments.given
    if "rank" in swept and "ranks" in given:
        notes.append("--ranks is not used, since --sweep gives the ranks.")
    flags = [f"--{name.replace('_', '-')}" for name in swept if name in given]
    flags += [f"--set {name}" for name in option_names(arguments.set) if option_key(name) in swept]
    notes += [f"{flag} is not used, since --sweep gives its values." for flag in flags]
    rankless = ", ".join(name for name, method in methods.items() if not method.has_rank)
    if rankless and ("rank" in swept or any(parse_ranks(arguments.ranks))):
        notes.append(f"The ranks are not used by a method that has none, which runs once: {rankless}.")
    whole = ", ".join(name for name, method in methods.items() if not method.on_matrices)
    if whole and (arguments.layout or "layout" in swept):
        notes.append(f"--layout is not used by a method that does not work on matrices: {whole}.")
    if not arguments.figure:
        notes += [f"--{name} is not used without --figure." for name in ("view", "zoom", "inset") if name in given]
    if arguments.scores and not (arguments.summary or (arguments.plot and sweeps.axes_of(swept))):
        notes.append("--scores is not used without --summary, or --plot with a sweep.")
    if arguments.clean and arguments.reference:
        notes.append("--clean is not used, since --reference gives the data to score against.")
    if arguments.estimate and is_scored:
        notes.append("--estimate is not used, since there is a reference to measure the scores against.")
    return notes
