"""What the user can set."""

from dataclasses import dataclass

from rankfill.engine.methods.base import Options
from rankfill.engine.methods.stripes.stage import Setting, stripes_option, stripes_setting
from rankfill.engine.options import option


@dataclass(frozen=True)
class PatchOptions(Options):
    sensitivity: float = option(
        1.0, "Sensitivity", "Higher finds fainter impulses and marks, and more false ones. 0 finds none.", 0, 4
    )
    dust_size: int = option(
        6,
        "Dust size",
        "The widest speck or scratch to find, in pixels of a picture up to 1,000 high. 0 finds no marks.",
        0,
        64,
    )
    bright_dust: bool = option(False, "Bright dust", "Expect bright dust, as on a negative. Stars look the same.")
    noise: float | None = option(
        None, "Noise, %", "The noise to remove: its deviation, in percent of the picture's contrast.", 0, 100, "auto"
    )
    grain: bool = option(False, "Add grain", "Give fills the grain of their surroundings. It lowers PSNR.")
    brightness_strength: float = option(1.0, "Brightness", "How hard to smooth noise in brightness. 0 leaves it.", 0, 3)
    colour_strength: float = option(1.0, "Colour", "How hard to smooth noise in colour. 0 leaves it.", 0, 3)
    stripes: str | float | None = stripes_option()
    impulses: bool = option(True, "Impulses", "Replace salt and pepper, and other single values that stand out.")
    keep_grain: float = option(
        0.0, "Keep grain", "How much fine grain to leave when noise is removed, so that film does not look waxy.", 0, 1
    )

    @property
    def stripes_setting(self) -> Setting:
        return stripes_setting(self.stripes, self.sensitivity)
