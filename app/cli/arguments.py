"""The parser of every command. It says so when a flag is given twice, and records which flags were given."""

import argparse
import re
from typing import Any, NoReturn

from rankfill.cli.console import say
from rankfill.engine.errors import RankfillError


class _StoreLast(argparse.Action):
    """As argparse's own action, but not in silence. `namespace.given` gets the name of each argument."""

    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        if self.dest == "sweep":  # It was released as a flag of one value, and now gathers them.
            value = [*(namespace.sweep or ()), value]
        elif self.dest in namespace.given:
            say(f"note: {flag} is given more than once. The last is used.")
        namespace.given = namespace.given | {self.dest}
        setattr(namespace, self.dest, value)


class CommandParser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # argparse's own takes -3.4e38 for a flag.
        self.register("action", None, _StoreLast)
        self.set_defaults(given=frozenset())

    def error(self, message: str) -> NoReturn:
        raise RankfillError(f"{message}. See `{self.prog} --help`.")
