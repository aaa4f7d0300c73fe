"""How the user steers a fill. The fields are a stored format."""

from typing import Annotated

from msgspec import Meta, Struct, structs

from rankfill.model.passes.rules import Pixels, Points, Rectangle

Shift = Annotated[int, Meta(ge=-(10**6), le=10**6)]


class Steering(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    guides: tuple[Points, ...] = ()
    source: tuple[Rectangle | Pixels, ...] = ()  # Where wide fills may take their texture from.
    heal_from: tuple[Shift, Shift] | None = None  # x and y, from each masked pixel to the one that heals it.
    tries: Annotated[int, Meta(ge=0)] = 0  # How often another fill was asked for. It is added to the seed.

    def seen_from(self, left: int, top: int) -> "Steering":
        """For a part of the picture with this corner."""
        guides = tuple(tuple((x - left, y - top) for x, y in points) for points in self.guides)
        boxes = (each.corners for each in self.source if isinstance(each, Rectangle))
        source = tuple(Rectangle(((a[0] - left, a[1] - top), (b[0] - left, b[1] - top))) for a, b in boxes)
        return structs.replace(self, guides=guides, source=source)
