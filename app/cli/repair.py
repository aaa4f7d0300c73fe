"""Repair pictures or cubes, and write the results."""

import argparse
from pathlib import Path

from rankfill.cli.console import add_force, add_json, add_variable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", metavar="IN", type=Path, nargs="+", help="a file; several files, or a folder, are a batch")
    add("-o", "--output", metavar="OUT", type=Path, required=True, help="a file, or a folder for a batch")
    add(
        "--mask",
        metavar="FILE",
        type=Path,
        help="white where values are missing; or a folder with a mask for each input",
    )
    add(
        "--mask-from",
        choices=("alpha", "nodata", "infrared", "quality"),
        action="append",
        default=[],
        help="mask from the file itself",
    )
    add("--quality", metavar="NAME", help="mask by this quality band or variable, such as SCL, or a band's number")
    add("--quality-values", metavar="LIST", default="", help="the quality band's values that mark a gap, such as 3,8,9")
    add("--quality-bits", metavar="LIST", default="", help="its bits that do, counted from 0, such as 1,3,4")
    add("--find-damage", action="store_true", help="mask a photo's cracks, scratches, hairs and dust")
    add("--find-defects", action="store_true", help="mask dead and stuck columns, elements and bands, and saturation")
    add("--stain", metavar="FILE", type=Path, help="a rough mask over a photo's stains, which are lifted first")
    add("--one-tone", action="store_true", help="with --stain: the print is black-and-white or toned")
    add("--recipe", metavar="FILE", type=Path, help="the mask rules and settings that the window saved")
    add("--stack", action="store_true", help="the inputs, or the folder, are the bands of one cube")
    add("--by-date", action="store_true", help="with --stack: OUT is a folder, and gets a file for each input")
    add("--method", metavar="NAME", help="see `rankfill methods` (default: auto)")
    add("--rank", metavar="N", type=rank, help="a number, or auto to choose it from the data (the default)")
    add(
        "--fix",
        metavar="LEVEL",
        help="what may change: holes, defects (corruptions too) or all (noise too). "
        "The default is holes if there is a mask or a NaN, else defects",
    )
    add("--set", metavar="NAME=VALUE", action="append", default=[], help="one of the method's options; repeatable")
    add("--reference", metavar="FILE", type=Path, help="clean data to score against; the repair never sees it")
    add("--estimate", action="store_true", help="with no reference, estimate the PSNR in the holes")
    add("--report", metavar="FILE", type=Path, help="also write an HTML report, with pictures, counts and warnings")
    add("--corruptions", metavar="FILE", type=Path, help="also write the map of detected corruptions")
    add("--uncertainty", metavar="FILE", type=Path, help="also write each fill's standard error (series and subspace)")
    add("--flags", action="store_true", help="also write OUT_flags: what was filled, replaced or destriped")
    add("--protect", metavar="FILE", type=Path, help="a mask of values that never change")
    add("--source", dest="texture", metavar="FILE", type=Path, help="a mask of where wide fills may take texture from")
    add("--nodata", metavar="VALUE", type=float, help="the value that marks 'outside the scene' (default: the file's)")
    add("--fill-nodata", action="store_true", help="fill nodata as if it were a hole")
    add("--fill-nodata-inside", action="store_true", help="the same, but leave the collar around the scene")
    add(
        "--bad-bands",
        metavar="LIST",
        help="bands to leave alone, from 1, such as 1-3,104-108; or none (default: the file's)",
    )
    add("--wavelengths", metavar="LIST", help="in nm: one for each band, or the first and the last, such as 400,2500")
    add(
        "--layout",
        metavar="NAME",
        help="channels, stacked, pixels, or patches for a photo (default: pixels past four channels)",
    )
    add("--seed", metavar="N", type=int, help="the same seed gives the same values (default: 0)")
    add("--threads", metavar="N", type=int, help="default: every core")
    add("--summary", "--csv", metavar="FILE", type=Path, help="a batch's CSV (default: rankfill-summary.csv in OUT)")
    add("--scheduler", metavar="ADDRESS", help="send the files to a Dask cluster that shares this file system")
    add_variable(parser)
    add_force(parser)
    add_json(parser)


def rank(text: str) -> int | None:
    return None if text == "auto" else int(text)


def run(arguments: argparse.Namespace) -> int:
    from rankfill.cli import repairing

    return repairing.run(arguments)
