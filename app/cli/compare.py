"""Run several methods or ranks on the same damage, and tabulate their scores."""

import argparse
from pathlib import Path

from rankfill.cli import damage
from rankfill.cli.console import add_force, add_json, add_variable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="IN", type=Path, help="with test damage or --clean, this is also the reference")
    add("--methods", "--method", metavar="A,B", action="append", required=True, help="see `rankfill methods`; or all")
    add("--ranks", "--rank", metavar="4,8", default="auto", help="each method runs at each rank (default: auto)")
    add("--mask", metavar="FILE", type=Path, help="white where values are missing")
    add("--reference", metavar="FILE", type=Path, help="clean data to score against")
    add("--clean", action="store_true", help="IN is clean under the mask, so score against it")
    add("--fix", metavar="LEVEL", help="holes, defects or all (default: what undoes the test damage)")
    add("--layout", metavar="NAME", help="channels, stacked or pixels")
    add("--set", metavar="NAME=VALUE", action="append", default=[], help="for each method that has this option")
    add("--seed", metavar="N", type=int, default=0, help="the first seed, for the damage and the methods (default: 0)")
    add("--seeds", metavar="N", type=int, default=1, help="repeat over N seeds, and give the mean and the spread")
    add("--sweep", metavar="NAME=X,Y", help="vary a kind of damage, or the rank: salt-pepper=0.1,0.2 or rank=2,4,8")
    add("--threads", metavar="N", type=int, help="default: every core")
    add("--csv", metavar="FILE", type=Path, help="write the table")
    add("--plot", metavar="FILE", type=Path, help="plot PSNR and SSIM against the sweep, or else against seconds")
    add("--figure", metavar="FILE", type=Path, help="write the first seed's pictures as a labelled grid")
    add("--report", metavar="FILE", type=Path, help="write the table, pictures and curves as one HTML file")
    add("--estimate", action="store_true", help="changes nothing: with no reference, the scores are always estimated")
    add(
        "--view",
        choices=("repaired", "error", "corruptions", "changed"),
        default="repaired",
        help="what the grid shows",
    )
    add_variable(parser)
    add_force(parser)
    add_json(parser)
    damage.add_kinds(parser)


def run(arguments: argparse.Namespace) -> int:
    from rankfill.cli import comparing

    return comparing.run(arguments)
