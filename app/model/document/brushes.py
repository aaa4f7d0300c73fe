"""The settings of the Colour, Stain and Clone tools, and the retouch that a stroke makes with them."""

from dataclasses import dataclass
from typing import Literal

from rankfill.model.passes.retouches import Clone, Stain
from rankfill.model.passes.rules import Point


@dataclass
class Brushes:
    halo: bool = False  # Whether a picked colour takes its halo.
    one_tone: bool = False
    source: Point | None = None
    target: Point | None = None  # Where the first stroke from this source began. Later strokes stay aligned with it.
    mirror: Literal["none", "horizontal", "vertical"] = "none"
    angle: float = 0.0
    softness: float = 0.5  # The share of the brush's radius that fades out.
    opacity: float = 1.0
    match_tone: bool = False

    def forget_picture(self) -> None:
        self.one_tone, self.source, self.target = False, None, None

    def stain(self) -> Stain:
        return Stain(self.one_tone)

    def clone(self, start: Point, size: float) -> Clone | None:
        """For a stroke that begins at this point. None until there is a source."""
        if self.source is None:
            return None
        feather = self.softness * size / 2
        return Clone(self.source, self.target or start, self.mirror, self.angle, feather, self.opacity, self.match_tone)
