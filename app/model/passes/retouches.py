"""What a pass may do under its mask in place of a repair. The tags, fields and defaults are a stored format."""

import math
from typing import Annotated, ClassVar, Literal

import numpy as np
from msgspec import Meta, Struct

from rankfill.model.passes.rules import Point


class Retouch(Struct, frozen=True, tag_field="tool", omit_defaults=True, forbid_unknown_fields=True):
    stage: ClassVar[str]  # Its name in the account.
    done: ClassVar[str]
    idle: ClassVar[str]  # What is said if it changed nothing.
    flag: ClassVar[str]  # One of FLAGS.


class Stain(Retouch, frozen=True, tag="stain"):
    """Take a stain's tone and colour off what the mask covers or encloses."""

    one_tone: bool = False  # Whether the print is black-and-white or toned, so that any other colour is the stain's.
    stage: ClassVar[str] = "stain"
    done: ClassVar[str] = "Lifted a stain, and kept the detail under it."
    idle: ClassVar[str] = "Found no stain to lift there."
    flag: ClassVar[str] = "destained"


class Clone(Retouch, frozen=True, tag="clone"):
    """Paint the mask with a copy of the picture, moved so that `source` lies on `target`."""

    source: Point
    target: Point
    mirror: Literal["none", "horizontal", "vertical"] = "none"
    angle: Annotated[float, Meta(ge=-360, le=360)] = 0.0  # Degrees that the copy turns clockwise, after any mirroring.
    feather: Annotated[float, Meta(ge=0, le=10_000)] = 0.0  # Pixels over which it fades out, inside the mask's edge.
    opacity: Annotated[float, Meta(ge=0, le=1)] = 1.0
    match_tone: bool = False
    stage: ClassVar[str] = "clone"
    done: ClassVar[str] = "Cloned from another place in the picture."
    idle: ClassVar[str] = "Nothing was cloned: the source is outside the picture, or the same as what is there."
    flag: ClassVar[str] = "filled"

    def to_source(self) -> np.ndarray:
        """The 2 x 3 matrix that takes (x, y, 1) to the point that is copied there."""
        cosine, sine = math.cos(math.radians(self.angle)), math.sin(math.radians(self.angle))
        signs = [[-1 if self.mirror == axis else 1] for axis in ("horizontal", "vertical")]
        linear = np.array([[cosine, sine], [-sine, cosine]]) * signs
        source, target = np.floor(self.source) + 0.5, np.floor(self.target) + 0.5  # The centres of their pixels.
        return np.column_stack([linear, source - linear @ target])


AnyRetouch = Stain | Clone
