"""Empty again the fills that are too unsure."""

from dataclasses import replace

import numpy as np

from rankfill.engine.arrays import units
from rankfill.engine.arrays.bits import pack, unpack
from rankfill.engine.arrays.changes import LIMIT
from rankfill.engine.errors import plural
from rankfill.engine.methods.findings import Finding
from rankfill.engine.result import Result


def limited(result: Result, most: float, nodata: float | None) -> Result:
    """It changes `repaired` in place. A masked value becomes nodata or NaN, or stays if the data can hold neither."""
    changes, pieces, count = result.changes, [], 0
    empty = nodata if nodata is not None and units.holds(changes.data.dtype, nodata) else None
    empty = np.nan if empty is None and changes.data.dtype.kind == "f" else empty
    for piece in changes.pieces:
        before, errors = changes.data[piece.box], changes.errors_of(piece)
        holes, unsure = unpack(piece.holes, before.shape), np.zeros(before.shape, bool)
        unsure[holes] = errors > most
        own = before[unsure]
        changes.repaired[piece.box][unsure] = (
            own if empty is None else np.where(np.isnan(own), own, own.dtype.type(empty))
        )
        claims = {LIMIT: pack(unsure), **piece.claims}
        pieces.append(
            replace(piece, holes=pack(holes & ~unsure), errors=errors[errors <= most], claims=claims, changed=None)
        )
        count += len(own)
    fate = "as they were" if empty is None else "empty"
    said = f"Left {plural(count, 'value')} {fate}, where a fill's standard error would be over {most:g}."
    findings = (*result.findings, Finding(LIMIT, said, said)) if count else result.findings
    return replace(result, changes=replace(changes, pieces=tuple(pieces)), findings=findings)
