"""Add seeded test damage to a clean picture or cube."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from rankfill.cli.console import add_force, add_json, add_variable, print_json, report, say
from rankfill.engine.damage.kinds import Damage, apply
from rankfill.engine.errors import RankfillError
from rankfill.engine.options import options_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="IN", type=Path)
    add("-o", "--output", metavar="OUT", type=Path, required=True)
    add("--mask-out", metavar="FILE", type=Path, help="where the mask of the holes goes (default: beside OUT)")
    add("--corrupted-out", metavar="FILE", type=Path, help="also write a mask of the values that were corrupted")
    add("--seed", metavar="N", type=int, default=0, help="the same seed gives the same damage (default: 0)")
    add_variable(parser)
    add_force(parser)
    add_json(parser)
    add_kinds(parser)


def add_kinds(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_argument_group("kinds of damage, which combine")
    for option in options_of(Damage).values():
        kinds.add_argument(
            f"--{option.name.replace('_', '-')}", metavar="N" if option.kind is int else "X", help=option.help
        )


def given_kinds(arguments: argparse.Namespace) -> dict[str, Any]:
    texts = {option: getattr(arguments, name) for name, option in options_of(Damage).items()}
    return {option.name: option.parse(text) for option, text in texts.items() if text is not None}


def run(arguments: argparse.Namespace) -> int:
    from rankfill.engine.formats import files, mask_files
    from rankfill.model.recipes.file_plan import FilePlan
    from rankfill.model.runs import export

    if not (kinds := given_kinds(arguments)):
        raise RankfillError("Name some damage, such as --salt-pepper 0.1. `rankfill damage --help` lists the kinds.")
    raster, output = files.read(arguments.input, variable=arguments.variable), arguments.output
    files.check_target(output, raster)
    damaged = apply(raster, seed=arguments.seed, **kinds)

    mask_path = arguments.mask_out
    if mask_path is None and damaged.mask.any():
        mask_path = output.with_name(export.suggested_name(output.name, "mask", export.mask_suffix(damaged.mask)))
    outputs = [(output, raster.with_data(damaged.data))]
    for path, mask in ((mask_path, damaged.mask), (arguments.corrupted_out, damaged.corrupted)):
        if path:
            outputs.append((path, mask_files.mask_raster(path, mask, raster.data.shape)))
    plan = FilePlan()
    plan.will_read([arguments.input])
    for path, content in outputs:
        plan.will_write_raster(path, content)
    plan.check(arguments.force)
    if warning := export.loss_warning(output, raster):
        say(f"note: {warning}")
    for path, content in outputs:
        files.write(path, content)

    missing, corrupted = (int(np.count_nonzero(mask)) for mask in (damaged.mask, damaged.corrupted))
    if arguments.json:
        figures = {"missing": missing, "corrupted": corrupted, "values": raster.data.size, "seed": arguments.seed}
        print_json({"output": str(output), "mask": mask_path and str(mask_path), **figures})
    else:
        written = ", ".join(str(path) for path, _ in outputs)
        report([f"Wrote {written}: {missing:,} values missing and {corrupted:,} corrupted, of {raster.data.size:,}"])
    return 0
