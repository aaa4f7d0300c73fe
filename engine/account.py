"""What a run says that it did: for each stage, a sentence and the count of the values that it changed."""

import math
import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rankfill.engine.errors import plural
from rankfill.engine.methods.findings import Finding

STAGES = ("rank", "validation", "stripes", "gaps", "dates", "corruptions", "marks", "holes", "noise", "limit", "stop")
_OTHERWISE = {  # For a stage that changed values and said nothing, as when it was stopped.
    "stripes": "Corrected stripes.",
    "gaps": "Filled gaps from other bands.",
    "corruptions": "Replaced values that look corrupted.",
    "marks": "Mended marks.",
    "holes": "Filled the holes.",
    "noise": "Smoothed the other values.",
}
STOPPED = Finding("stop", idle="The run was stopped, so the repair is unfinished.")


class StageRecord(NamedTuple):
    """docs/library.md describes each name."""

    stage: str
    changed: int
    summary: str
    off: Mapping[str, Any]
    offer: Mapping[str, Any]


def of_a_fit(method: str, fit: str, fix: str, detects: bool) -> list[Finding]:
    """For a method that is one fit, and has no stages of its own. `fit` names that fit."""
    findings = [Finding("holes", f"Filled the holes from {fit}.")]
    if fix != "holes" and not detects:
        findings.append(Finding("corruptions", idle=f"Did not look for corruptions, since {method} cannot."))
    elif fix != "holes":
        off = {"fix": "holes"} if fix == "defects" else {}
        findings.append(
            Finding("corruptions", f"Replaced the values that lie far from {fit}.", "Found no corruptions.", off=off)
        )
    if fix == "all":
        done = f"Replaced every other value by {fit}. That removes noise, and any detail that the fit cannot hold."
        findings.append(Finding("noise", done, "Left the other values as they were.", off={"fix": "defects"}))
    return findings


def merged(findings: Iterable[Finding], dtype: np.dtype) -> tuple[Finding, ...]:
    """One for each stage, with its figures written in. Tiles say the same, and the middle one's figure stands."""
    by_stage: dict[str, list[Finding]] = {}
    for each in findings:
        by_stage.setdefault(each.stage, []).append(each)
    return tuple(_one_of(same, "of the data's units" if dtype.kind == "f" else "levels") for same in by_stage.values())


def _one_of(same: list[Finding], unit: str) -> Finding:
    def sentences(part: str) -> str:
        levels: dict[str, list[float]] = {}
        for each in same:
            levels.setdefault(getattr(each, part), []).append(each.level)
        texts = (text.replace("{level}", f"{_figure(statistics.median(own))} {unit}") for text, own in levels.items())
        return " ".join(filter(None, texts))

    off = next((each.off for each in same if each.off), {})
    offer = next((each.offer for each in same if each.offer), {})
    return Finding(same[0].stage, sentences("done"), sentences("idle"), sentences("left"), math.nan, off, offer)


def _figure(level: float) -> str:
    return f"{level:,.0f}" if 10 <= level < 1e9 else f"{level:.2g}"


def account(findings: Sequence[Finding], changed: Mapping[str, int], left_corrupted: int) -> tuple[StageRecord, ...]:
    """`findings` are merged. `left_corrupted` counts the outliers that were seen while only holes were fixed."""
    said = {each.stage: each for each in findings}
    if left_corrupted:
        left = (
            f"Saw {plural(left_corrupted, 'value')} that may be corrupted, but only holes are fixed. "
            "To replace such values, set fix to defects."
        )
        said["corruptions"] = replace(
            said.get("corruptions", Finding("corruptions")), left=left, offer={"fix": "defects"}
        )
    records = []
    for stage in STAGES:
        finding, count = said.get(stage, Finding(stage)), changed.get(stage, 0)
        first = finding.done or _OTHERWISE[stage] if count else finding.idle
        if summary := " ".join(filter(None, (first, finding.left))):
            records.append(StageRecord(stage, count, summary, finding.off, finding.offer))
    return tuple(records)
