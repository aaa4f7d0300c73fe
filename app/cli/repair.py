"""Repair pictures or cubes, and write the results."""

import argparse
from pathlib import Path

from rankfill.cli.console import add_force, add_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", metavar="IN", type=Path, nargs="+", help="a file; several files, or a folder, are a batch")
    add("-o", "--output", metavar="OUT", type=Path, required=True, help="a file, or a folder for a batch")
    add("--mask", metavar="FILE", type=Path, help="white where values are missing")
    add("--method", metavar="NAME", default="auto", help="see `rankfill methods` (default: auto)")
    add("--rank", metavar="N", type=rank, help="a number, or auto to choose it from the data (the default)")
    add(
        "--fix",
        metavar="LEVEL",
        help="what may change: holes, defects (corruptions too) or all (noise too). "
        "The default is holes if there is a mask or a NaN, else defects",
    )
    add("--set", metavar="NAME=VALUE", action="append", default=[], help="one of the method's options; repeatable")
    add("--reference", metavar="FILE", type=Path, help="clean data to score against; the repair never sees it")
    add("--corruptions", metavar="FILE", type=Path, help="also write the map of detected corruptions")
    add("--protect", metavar="FILE", type=Path, help="a mask of values that never change")
    add("--nodata", metavar="VALUE", type=float, help="the value that marks 'outside the scene' (default: the file's)")
    add("--fill-nodata", action="store_true", help="fill nodata as if it were a hole")
    add("--layout", metavar="NAME", help="channels, stacked or pixels (default: pixels past four channels)")
    add("--seed", metavar="N", type=int, default=0, help="the same seed gives the same values (default: 0)")
    add("--threads", metavar="N", type=int, help="default: every core")
    add_force(parser)
    add_json(parser)


def rank(text: str) -> int | None:
    return None if text == "auto" else int(text)


def run(arguments: argparse.Namespace) -> int:
    from rankfill.cli import repairing

    return repairing.run(arguments)
