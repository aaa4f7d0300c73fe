"""Say where the scene model of Find damage is, or download it."""

import argparse

from rankfill.cli.console import report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--download", action="store_true", help="fetch it from the Hugging Face hub, if it is not here")


def run(arguments: argparse.Namespace) -> int:
    from rankfill.engine.detection.scenes import weights

    if arguments.download:
        weights.download()
    elif weights.is_present():
        weights.load()
    else:
        how = f"`rankfill model --download` fetches {weights.REPOSITORY} ({weights.SIZE}) to {weights.location()}."
        report([f"The scene model is not installed. {how} Set {weights.FOLDER_VARIABLE} for another folder."])
        return 1
    report([f"The scene model {weights.REPOSITORY} is at {weights.location()}."])
    return 0
