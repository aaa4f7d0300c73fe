"""List the methods and their options."""

import argparse

from rankfill.cli.console import add_json, print_json, report, say
from rankfill.engine.options import options_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from rankfill.engine import plugins
    from rankfill.engine.methods.registry import AUTO, METHODS

    for error in plugins.load_installed():
        say(f"note: {error}")
    listing = [
        {
            "name": method.name,
            "title": method.title,
            "good_for": method.good_for,
            "has_rank": method.has_rank,
            "detects_corruptions": method.detects,
            "options": [
                {"name": option.name, "default": option.default, "allowed": option.allowed, "help": option.help}
                for option in options_of(method.options).values()
            ],
        }
        for method in METHODS.values()
    ]
    if arguments.json:
        print_json(listing)
        return 0
    report([f"auto: {AUTO}"])
    for method in METHODS.values():
        traits = [
            text for text, has in (("takes a rank", method.has_rank), ("finds corruptions", method.detects)) if has
        ]
        report(["", f"{method.name}: {method.good_for}" + (f" ({', '.join(traits)})" if traits else "")])
        for option in options_of(method.options).values():
            report([f"    {f'{option.name}={option.show(option.default)}':22} {option.help}"])
    return 0
