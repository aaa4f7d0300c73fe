"""A run as a project stores it: its figures, and its result as the values that it changed."""

from dataclasses import replace
from typing import Any

import numpy as np
from msgspec import Struct

from rankfill.engine import memory
from rankfill.engine.masks import check_mask
from rankfill.engine.pieces import Findings, Piece
from rankfill.engine.raster import as_cube, spans
from rankfill.engine.result import Record, Result
from rankfill.model import change
from rankfill.model.change import Block
from rankfill.model.document import Document
from rankfill.model.recipe import Pass
from rankfill.model.request import Accepted, Input, Request
from rankfill.model.rules import Pixels
from rankfill.model.runs import Point, Run
from rankfill.model.scores import Detection, Scores


class StoredPiece(Struct, frozen=True):
    edges: tuple[int, int, int, int]
    holes: bytes
    outliers: bytes
    destriped: bytes
    counts: np.ndarray
    sizes: list[np.ndarray]  # One, or none.


class StoredResult(Struct, frozen=True):
    change: tuple[Block, ...]
    pieces: list[StoredPiece]
    dtype: str
    history: list[Record]
    details: Any
    mask: Pixels | None


class StoredRun(Struct, frozen=True):
    step: Pass
    depth: int | None  # How many of the project's passes came before it. None if it followed others, since undone.
    outdated: bool
    seconds: tuple[float, float, float]  # In all, on choosing the rank, and on watching.
    stopped: bool
    warnings: tuple[str, ...]
    curve: list[Point]
    scores: Scores | None
    detection: Detection | None
    result: StoredResult | None


def store(run: Run, passes: tuple[Accepted, ...], mask_revision: int, with_result: bool) -> StoredRun:
    depth, stored = len(run.passes) if passes[: len(run.passes)] == run.passes else None, None
    if with_result and depth is not None and run.raw and run.request:
        findings, mask, pieces = run.raw._findings, run.request.mask, []
        for piece in findings.pieces:
            rows, columns = spans(piece.box, findings.data.shape)
            edges, sizes = (
                (rows.start, columns.start, rows.stop, columns.stop),
                [piece.sizes] * (piece.sizes is not None),
            )
            pieces.append(StoredPiece(edges, piece.holes, piece.outliers, piece.destriped, piece.counts, sizes))  # type: ignore[arg-type]
        stored = StoredResult(
            change.between(run.request.input.raster.data, run.raw.repaired),
            pieces,
            findings.dtype.name,
            list(run.raw.history),
            _plain(dict(run.raw.details)),
            None if mask is None else Pixels.of(check_mask(mask, run.raw.repaired.shape)),
        )
    seconds, step = (run.seconds, run.rank_seconds, run.watching_seconds), Pass.of(run.settings, run.damage, run.rules)
    outdated = run.mask_revision != mask_revision
    return StoredRun(
        step, depth, outdated, seconds, run.stopped, run.warnings, list(run.curve), run.scores, run.detection, stored
    )


def restore(stored: StoredRun, document: Document, arrays: list[np.ndarray], with_result: bool) -> Run:
    """The document has the passes on it that the run followed."""
    settings, damage, request, result = stored.step.settings(), stored.step.test_damage(), None, None
    if with_result and (kept := stored.result):
        source, mask = Input(document.lend(), damage), None
        if kept.mask:
            mask = document.mask.as_argument(kept.mask.select(source.opened, lambda: True).marks)
        request = Request(source, mask, settings, document.reference if stored.scores else None)
        repaired = memory.copy_of(source.raster.data)
        change.apply(kept.change, repaired)
        pieces = tuple(
            Piece(change.as_box(p.edges), p.holes, p.outliers, p.destriped, p.counts, next(iter(p.sizes), None))
            for p in kept.pieces
        )
        findings = Findings(pieces, as_cube(source.raster.data), as_cube(repaired), np.dtype(kept.dtype))
        figures = (
            settings.method,
            settings.rank,
            settings.fix or "",
            tuple(kept.history),
            stored.stopped,
            stored.warnings,
        )
        result = Result(*figures, repaired, _rich(kept.details, arrays), findings)
    run = Run(
        settings,
        damage,
        -1,
        *stored.seconds,
        stored.stopped,
        stored.warnings,
        stored.curve,
        stored.scores,
        stored.detection,
        request,
        result,
    )
    unknown = (Accepted(Pass(), (), stopped=True),)  # Nothing can repeat it, or take it as the next pass.
    return replace(run, raw=result, rules=stored.step.mask, passes=unknown if stored.depth is None else document.passes)


def _plain(value: Any) -> Any:
    """JSON has only text for keys, and the details have numbers too."""
    if isinstance(value, dict):
        return {"pairs": [[_plain(key), _plain(item)] for key, item in value.items()]}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _rich(value: Any, arrays: list[np.ndarray]) -> Any:
    if isinstance(value, dict):
        return arrays[value["npy"]] if "npy" in value else {key: _rich(item, arrays) for key, item in value["pairs"]}
    return [_rich(item, arrays) for item in value] if isinstance(value, list) else value
