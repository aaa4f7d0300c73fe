"""Run methods over inputs, damage, options and seeds, and tabulate their scores."""

import argparse
from pathlib import Path

from rankfill.cli import damage
from rankfill.cli.console import add_force, add_json, add_variable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="IN", type=Path, help="a file, a folder of them, or a matrix such as matrix:150x300:10")
    add("more", metavar="MORE", type=Path, nargs="*", help="more inputs")
    add("--stack", action="store_true", help="the inputs are the bands of one cube")
    add("--methods", "--method", metavar="A,B", action="append", required=True, help="see `rankfill methods`; or all")
    add("--ranks", "--rank", metavar="4,8", default="auto", help="each method runs at each rank (default: auto)")
    add("--picture", metavar="[NAME=]FILE", action="append", default=[], help="another program's result; repeatable")
    add("--mask", metavar="FILE", type=Path, help="white where values are missing; or a folder with one for each input")
    add(
        "--reference",
        metavar="FILE",
        type=Path,
        help="clean data to score against; or a folder with one per input",
    )
    add("--clean", action="store_true", help="IN is clean under the mask, so score against it")
    add("--fix", metavar="LEVEL", help="holes, defects or all (default: what undoes the test damage)")
    add("--layout", metavar="NAME", help="channels, stacked or pixels")
    add("--set", metavar="NAME=VALUE", action="append", default=[], help="for each method that has this option")
    add("--seed", metavar="N", type=int, default=0, help="the first seed, for the damage and the methods (default: 0)")
    add("--seeds", metavar="N", type=int, default=1, help="repeat over N seeds, and give the mean and the spread")
    add("--sweep", metavar="NAME=X,Y", help="vary damage, rank, layout, fix or an option: rank=2,4,8; repeatable")
    add("--threads", metavar="N", type=int, help="default: every core")
    add("--csv", metavar="FILE", type=Path, help="write a row for each run; a stopped grid goes on from it")
    add("--summary", metavar="FILE", type=Path, action="append", default=[], help="the means, as .csv, .md or .tex")
    add("--scores", metavar="A,B", help="those of the summary and the plot (default: psnr,ssim; nrmse for matrices)")
    add("--scheduler", metavar="ADDRESS", help="send the runs to a Dask cluster that shares this file system")
    add(
        "--plot",
        metavar="FILE",
        type=Path,
        help="curves for one sweep, a phase diagram for two, or else by seconds",
    )
    add("--figure", metavar="FILE", type=Path, help="write the first seed's pictures as a labelled grid")
    add("--zoom", metavar="X,Y,W,H", help="the figure shows only these pixels")
    add("--inset", metavar="X,Y,W,H", help="the figure shows these pixels enlarged, in a corner of each picture")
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
