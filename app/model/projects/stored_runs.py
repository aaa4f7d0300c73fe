"""Between runs and passes and their stored forms. A result is stored as the values that it changed."""

from collections.abc import Mapping
from typing import Any

import msgspec
import numpy as np
from msgspec import structs

from rankfill.engine.account import StageRecord
from rankfill.engine.arrays import memory
from rankfill.engine.arrays.bits import pack, unpack
from rankfill.engine.arrays.boxes import as_box, edges_of
from rankfill.engine.arrays.changes import Changes, Piece
from rankfill.engine.arrays.masks import check_mask
from rankfill.engine.arrays.raster import as_cube
from rankfill.engine.methods.findings import Finding
from rankfill.engine.methods.registry import described
from rankfill.engine.quality.hidden_scores import Quality
from rankfill.engine.result import Record, Result
from rankfill.engine.validation.uncertainty import with_uncertainty
from rankfill.model.document.document import Document
from rankfill.model.passes import change
from rankfill.model.passes.change import Block, Change
from rankfill.model.passes.passes import Accepted, Pass
from rankfill.model.passes.rules import Pixels
from rankfill.model.projects.stored import (
    Arguments,
    StoredAccepted,
    StoredBlock,
    StoredDetection,
    StoredEstimate,
    StoredFinding,
    StoredPiece,
    StoredQuality,
    StoredRecord,
    StoredResult,
    StoredRun,
    StoredScores,
)
from rankfill.model.recipes.recipe import StoredPass
from rankfill.model.runs.accounts import Account
from rankfill.model.runs.request import Input, Request
from rankfill.model.runs.run import Assessment, CurvePoint, Estimate, Kept, Run, Timing
from rankfill.model.runs.scores import Detection, Scores


def store_pass(accepted: Accepted) -> StoredAccepted:
    flags = None if accepted.flags is None else _store_change(accepted.flags)
    return StoredAccepted(
        StoredPass.of(accepted.made_by),
        _store_change(accepted.change),
        accepted.stopped,
        flags,
        _store_account(accepted.account),
    )


def restore_pass(stored: StoredAccepted) -> Accepted:
    flags = None if stored.flags is None else _restore_change(stored.flags)
    return Accepted(
        stored.made_by.live(), _restore_change(stored.change), stored.stopped, flags, _restore_account(stored.account)
    )


def _store_account(account: Account | None) -> tuple[StoredRecord, ...] | None:
    if account is None:
        return None
    return tuple(StoredRecord(r.stage, r.changed, r.summary, _arguments(r.off), _arguments(r.offer)) for r in account)


def _restore_account(stored: tuple[StoredRecord, ...] | None) -> Account | None:
    return None if stored is None else tuple(StageRecord(**structs.asdict(record)) for record in stored)


def _arguments(given: Mapping[str, Any]) -> Arguments:
    return {name: _plain(value) for name, value in given.items()}


def _store_change(made: Change) -> list[StoredBlock]:
    return [StoredBlock(block.edges, block.bits, block.values) for block in made]


def _restore_change(blocks: list[StoredBlock]) -> Change:
    return tuple(Block(block.edges, block.bits, block.values) for block in blocks)


def store(run: Run, passes: tuple[Accepted, ...], mask_revision: int, with_result: bool) -> StoredRun:
    depth = len(run.passes) if passes[: len(run.passes)] == run.passes else None
    return StoredRun(
        StoredPass.of(run.made_by),
        depth,
        run.mask_revision != mask_revision,
        run.timing,
        run.stopped,
        run.warnings,
        list(run.curve),
        msgspec.convert(run.scores, StoredScores | None, from_attributes=True),
        msgspec.convert(run.detection, StoredDetection | None, from_attributes=True),
        _store_result(run.kept) if with_result and depth is not None and run.kept else None,
        run.estimate and _store_estimate(run.estimate),
        _store_account(run.account),
    )


def _store_estimate(estimate: Estimate) -> StoredEstimate:
    quality = msgspec.convert(estimate.quality, StoredQuality | None, from_attributes=True)
    return StoredEstimate(quality, estimate.obstacle, list(estimate.curve))


def _restore_estimate(stored: StoredEstimate) -> Estimate:
    quality = Quality(**structs.asdict(stored.quality)) if stored.quality else None
    return Estimate(quality, stored.obstacle, [CurvePoint(*each) for each in stored.curve])


def _store_result(kept: Kept) -> StoredResult:
    result, mask = kept.result, kept.request.mask
    pieces = [
        StoredPiece(
            edges_of(p.box, result.repaired.shape),
            p.holes,
            p.outliers,
            p.destriped,
            p.counts,
            [] if p.sizes is None else [p.sizes],
            dict(p.claims),
            [] if p.errors is None else [p.errors],
        )
        for p in result.changes.pieces
    ]
    return StoredResult(
        _store_change(change.between(kept.request.input.raster.data, result.repaired)),
        pieces,
        result.changes.dtype.name,
        list(result.history),
        _plain(dict(result.details)),
        None if mask is None else Pixels.of(check_mask(mask, result.repaired.shape)),
        tuple(
            StoredFinding(f.stage, f.done, f.idle, f.left, _arguments(f.off), _arguments(f.offer))
            for f in result.findings
        ),
    )


def restore(stored: StoredRun, document: Document, arrays: list[np.ndarray], with_result: bool) -> Run:
    """The document has the passes on it that the run followed. The run counts as made with an older mask."""
    made_by = stored.made_by.live()
    kept = _restore_result(stored, made_by, document, arrays) if with_result else None
    assessment = Assessment(
        kept.result if kept else None,
        Scores(**structs.asdict(stored.scores)) if stored.scores else None,
        Detection(**structs.asdict(stored.detection)) if stored.detection else None,
        account=kept.result.account if kept and stored.account is None else _restore_account(stored.account),
    )
    unknown = (Accepted(Pass(), (), stopped=True),)  # Nothing can repeat it, or take it as the next pass.
    passes, curve = unknown if stored.depth is None else document.passes, [CurvePoint(*each) for each in stored.curve]
    timing, estimate = Timing(*stored.seconds), _restore_estimate(stored.estimate) if stored.estimate else None
    return Run(made_by, passes, -1, timing, stored.stopped, stored.warnings, curve, assessment, kept, estimate)


def _restore_result(run: StoredRun, made_by: Pass, document: Document, arrays: list[np.ndarray]) -> Kept | None:
    if (stored := run.result) is None:
        return None
    opened = made_by.facts.apply(document.as_read).with_data(document.lend().data)
    source, settings, mask = Input(opened, made_by.damage, document.passes, made_by.facts), made_by.settings, None
    if stored.mask:
        mask = document.mask.as_argument(stored.mask.select(source.opened, lambda: True).marks)
    repaired = memory.copy_of(source.raster.data)
    change.apply(_restore_change(stored.change), repaired)
    pieces = tuple(_restore_piece(piece, as_cube(repaired)) for piece in stored.pieces)
    result = Result(
        method=settings.method,
        rank=settings.rank,
        fix=settings.fix or "",
        history=tuple(Record(*each) for each in stored.history),
        stopped=run.stopped,
        warnings=run.warnings,
        repaired=repaired,
        details=_rich(stored.details, arrays),
        changes=Changes(pieces, as_cube(source.raster.data), as_cube(repaired), np.dtype(stored.dtype)),
        findings=tuple(Finding(**structs.asdict(finding)) for finding in stored.findings),
    )
    request = Request(source, mask, settings, document.reference if run.scores else None)
    if described(settings.method).has_uncertainty:
        result = with_uncertainty(result, request.plan)
    return Kept(request, result)


def _restore_piece(stored: StoredPiece, cube: np.ndarray) -> Piece:
    box, claims = as_box(stored.edges), stored.claims
    if claims is None:  # Earlier versions told only the stripes apart.
        destriped, holes = (unpack(bits, cube[box].shape) for bits in (stored.destriped, stored.holes))
        claims = {"stripes": pack(destriped & ~holes)}
    sizes = next(iter(stored.sizes), None)
    return Piece(
        box,
        stored.holes,
        stored.outliers,
        stored.destriped,
        stored.counts,
        sizes,
        claims,
        errors=next(iter(stored.errors), None),
    )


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
