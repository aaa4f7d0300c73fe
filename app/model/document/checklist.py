"""The account as the window lists it: lines that can be unticked, and the settings that each choice runs with."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from rankfill.engine.account import STAGES, StageRecord
from rankfill.engine.driver.settings import Settings
from rankfill.engine.methods.registry import described
from rankfill.engine.options import options_of
from rankfill.model.runs import accounts
from rankfill.model.runs.run import Run

_FIXES = ("holes", "defects", "all")  # Each changes all that the one before it does.
_NAMES = {
    "marks": "dust and scratches",
    "gaps": "wide gaps",
    "dates": "whole dates",
    "limit": "the limit on uncertainty",
}
_OFFERS = {"stripes": "Remove them", "corruptions": "Replace them"}


class AccountLine(NamedTuple):
    stage: str
    text: str
    changed: str  # The count, in words. Empty if the stage changed nothing.
    ticked: bool | None  # None if there is nothing to leave out, or no way to.
    offer: str = ""  # The title of the button that takes what the stage left.
    offers_search: bool = False  # Whether that button is Find damage, and not another run.


class _LeftOut(NamedTuple):
    off: Mapping[str, Any]
    on: Mapping[str, Any]  # What those arguments were before.


def stage_name(stage: str) -> str:
    return _NAMES.get(stage, stage)


class Checklist:
    """It remembers what the user unticked, since a stage that is left out may say nothing in the next account."""

    def __init__(self) -> None:
        self._left_out: dict[tuple[str, str], _LeftOut] = {}  # By method and stage.

    def lines(self, run: Run) -> list[AccountLine]:
        if run.account is None:
            return []
        left_marks = run.result is not None and any(each.stage == "marks" and each.left for each in run.result.findings)
        lines = {record.stage: _line(record, left_marks) for record in run.account}
        for (method, stage), left_out in self._left_out.items():
            if method == run.settings.method and _holds(left_out.off, run.settings):
                lines[stage] = AccountLine(stage, f"Left out: {stage_name(stage)}.", "", ticked=False)
        return [lines[stage] for stage in STAGES if stage in lines]

    def untick(self, run: Run, stage: str) -> Settings:
        """The run's settings, without this stage."""
        off = _record(run, stage).off
        self._left_out[run.settings.method, stage] = _LeftOut(off, {name: _value(run.settings, name) for name in off})
        return _again(run, off)

    def tick(self, run: Run, stage: str) -> Settings:
        """The run's settings, with this stage as it was before it was unticked."""
        return _again(run, self._left_out[run.settings.method, stage].on)


def with_offer(run: Run, stage: str) -> Settings:
    """The run's settings, changed so that this stage takes what it saw and left."""
    return _again(run, _record(run, stage).offer)


def _line(record: StageRecord, left_marks: bool) -> AccountLine:
    ticked = True if record.changed and record.off else None
    line = AccountLine(record.stage, record.summary, accounts.count_of(record), ticked)
    if record.offer:
        return line._replace(offer=_OFFERS.get(record.stage, "Repair them"))
    if record.stage == "marks" and left_marks:
        return line._replace(offer="Find damage", offers_search=True)
    return line


def _record(run: Run, stage: str) -> StageRecord:
    return next(record for record in run.account or () if record.stage == stage)


def _value(settings: Settings, name: str) -> Any:
    if name == "fix":
        return settings.fix
    return settings.options.get(name, options_of(described(settings.method).options)[name].default)


def _holds(off: Mapping[str, Any], settings: Settings) -> bool:
    if "fix" in off:
        return _FIXES.index(str(settings.fix)) <= _FIXES.index(off["fix"])
    return all(_value(settings, name) == value for name, value in off.items())


def _again(run: Run, arguments: Mapping[str, Any]) -> Settings:
    """From the settings as they were asked for, so that an automatic method or rank stays automatic."""
    asked = run.kept.request.settings if run.kept else run.settings
    options = {name: value for name, value in arguments.items() if name != "fix"}
    return replace(asked, fix=arguments.get("fix", run.settings.fix), options={**asked.options, **options})
