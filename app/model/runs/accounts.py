"""A run's account in words and figures, for the command, the batch summary and the report."""

from collections.abc import Sequence
from typing import Any

from rankfill.engine.account import StageRecord
from rankfill.engine.errors import plural
from rankfill.model.passes.change import Change
from rankfill.model.passes.passes import Accepted

Account = tuple[StageRecord, ...]
UNCHANGED = "No value was changed: the result is the same as the input."


def of_restoring(change: Change) -> Account:
    """For a pass that paints the original back, which the engine has no part in."""
    return (StageRecord("restore", _count(change), "Painted the original back.", {}, {}),)


def of_accepted(accepted: Accepted) -> Account:
    if accepted.made_by.restore:
        return of_restoring(accepted.change)
    if accepted.account is not None:
        return accepted.account
    return (
        StageRecord("unknown", _count(accepted.change), "An earlier release made this, and kept no account.", {}, {}),
    )


def _count(change: Change) -> int:
    return sum(block.values.size for block in change)


def changed(*accounts: Account) -> int:
    """A value that two passes changed counts twice."""
    return sum(record.changed for account in accounts for record in account)


def count_of(record: StageRecord) -> str:
    return f"{plural(record.changed, 'value')} changed" if record.changed else ""


def sentence(record: StageRecord) -> str:
    return f"{record.summary} ({count_of(record)})" if record.changed else record.summary


def sentences(accounts: Sequence[Account]) -> list[str]:
    """Of a recipe's passes, in order. Each names its pass if there are several."""
    lines = []
    for number, account in enumerate(accounts, 1):
        label = f"Pass {number}: " if len(accounts) > 1 else ""
        lines += [label + sentence(record) for record in account]
    return lines if changed(*accounts) else [*lines, UNCHANGED]


def as_figures(accounts: Sequence[Account]) -> list[dict[str, Any]]:
    return [
        {"pass": number, **record._asdict(), "off": dict(record.off), "offer": dict(record.offer)}
        for number, account in enumerate(accounts, 1)
        for record in account
    ]
