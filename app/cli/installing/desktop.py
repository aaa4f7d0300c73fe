"""Add rankfill to the desktop's menu and to "Open with", or remove it."""

import argparse

from rankfill.cli.console import report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", choices=("add", "remove"), help="for this user only; no default program is changed")


def run(arguments: argparse.Namespace) -> int:
    from rankfill.model.desktop import entries

    if arguments.action == "add":
        report([f"Added rankfill to the menu and to Open with, as {entries.add()}."])
    else:
        report(["Removed rankfill from the menu and from Open with." if entries.remove() else "It was not there."])
    return 0
