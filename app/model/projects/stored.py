"""What project.json holds. No live class is stored, so those are free to change.

To change a form here, raise the version, convert the old form on reading, and add a file to tests/stored.
"""

import math
from typing import Any

import numpy as np
from msgspec import Struct, field

from rankfill.model.passes.rules import Pixels
from rankfill.model.recipes.recipe import StoredPass

VERSION = 3  # Each version has only added fields with defaults, so older files read as they are.


class StoredSource(Struct, frozen=True):
    paths: list[str]  # From the project's folder.
    absolute: list[str]
    stack: bool
    variable: str | None
    shape: tuple[int, ...]
    dtype: str
    checksum: str


class StoredBlock(Struct, frozen=True):
    edges: tuple[int, int, int, int]  # Top, left, bottom and right.
    bits: bytes
    values: np.ndarray


Arguments = dict[str, bool | int | float | str]  # Of `repair`.


class StoredRecord(Struct, frozen=True):
    stage: str
    changed: int
    summary: str
    off: Arguments
    offer: Arguments


class StoredFinding(Struct, frozen=True):
    stage: str
    done: str
    idle: str
    left: str
    off: Arguments
    offer: Arguments


class StoredAccepted(Struct, frozen=True):
    made_by: StoredPass = field(name="step")
    change: list[StoredBlock]
    stopped: bool = False
    flags: list[StoredBlock] | None = None
    account: tuple[StoredRecord, ...] | None = None


class StoredPiece(Struct, frozen=True):
    edges: tuple[int, int, int, int]
    holes: bytes
    outliers: bytes
    destriped: bytes
    counts: np.ndarray
    sizes: list[np.ndarray]  # One, or none.
    claims: dict[str, bytes] | None = None  # None before version 3.
    errors: list[np.ndarray] = []  # One, or none.


class StoredResult(Struct, frozen=True):
    change: list[StoredBlock]
    pieces: list[StoredPiece]
    dtype: str
    history: list[tuple[str, int, float, float]]  # Phase, iteration, cost and seconds.
    details: Any
    mask: Pixels | None
    findings: tuple[StoredFinding, ...] = ()


class StoredScores(Struct, frozen=True):
    data_range: float
    psnr: float
    ssim: float
    psnr_holes: float
    spectral_angle: float
    mean_psnr: float = math.nan
    ergas: float = math.nan
    rmse: float = math.nan
    nrmse: float = math.nan
    inlier_nrmse: float = math.nan


class StoredDetection(Struct, frozen=True):
    count: int
    share: float
    precision: float
    recall: float


class StoredQuality(Struct, frozen=True):
    rmse: float
    psnr: float
    spread: float
    ssim: float
    data_range: float
    warnings: tuple[str, ...]


class StoredEstimate(Struct, frozen=True):
    quality: StoredQuality | None
    obstacle: str
    curve: list[tuple[int, float, float, float, float]]


class StoredRun(Struct, frozen=True):
    made_by: StoredPass = field(name="step")
    depth: int | None  # How many of the project's passes came before it. None if it followed others, since undone.
    outdated: bool
    seconds: tuple[float, float, float]  # In all, on choosing the rank, and on watching.
    stopped: bool
    warnings: tuple[str, ...]
    curve: list[tuple[int, float, float, float, float]]  # Iteration, cost, seconds, PSNR and SSIM.
    scores: StoredScores | None
    detection: StoredDetection | None
    result: StoredResult | None
    estimate: StoredEstimate | None = None
    account: tuple[StoredRecord, ...] | None = None  # For when the result is not kept.


class StoredProject(Struct, frozen=True):
    version: int
    name: str
    source: StoredSource
    reference: StoredSource | None
    scores_opened: bool
    passes: list[StoredAccepted]
    next: StoredPass  # The settings, the test damage and the rules of both masks, as they stand.
    mask: Pixels
    protect: Pixels
    runs: list[StoredRun]
    current: int | None
    compared: list[int]
    saved_as: str | None  # In a recovery file: the project that the work belongs to.
    saved_stamp: tuple[int, int] | None = None  # That project's time and size, when this work last saved or opened it.
    plugins: dict[str, str] = field(default_factory=dict)  # Where each came from. It is only shown, and never loaded.
