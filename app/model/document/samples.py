"""The samples, each ready to run."""

from dataclasses import dataclass, field

import numpy as np

from rankfill.engine.damage.kinds import Damage, inflict
from rankfill.engine.formats.files import read
from rankfill.engine.formats.mask_files import read_mask
from rankfill.model.document.document import Document
from rankfill.model.document.source import SAMPLES_FOLDER
from rankfill.model.presentation.display import Display

FOLDER = SAMPLES_FOLDER


@dataclass(frozen=True)
class Sample:
    title: str
    about: str
    file: str
    mask: str | None
    damage: Damage = field(default_factory=Damage)
    reference: str | None = None  # The clean picture, when the sample itself is damaged.

    def open(self) -> Document:
        raster = read(FOLDER / self.file)
        document = Document(raster, self.file, read_mask(FOLDER / self.mask, raster.data.shape) if self.mask else None)
        if self.reference:
            document.set_reference(read(FOLDER / self.reference))
        elif raster.times is None:  # Nobody knows what a series' clouds hide.
            document.score_opened(True)
        document.set_damage(self.damage)
        return document

    def picture(self) -> np.ndarray:
        raster = read(FOLDER / self.file)
        shown = Display(raster)
        shown.colour_map = "viridis" if shown.is_series else shown.colour_map
        return shown.picture(
            raster.data if self.mask else inflict(raster.data, self.damage, None).data, shown.composite
        )


SAMPLES = (
    Sample("Brick wall", "Text on a repeating pattern", "brick_text.png", "brick_mask.png", reference="brick.png"),
    Sample("Cameraman", "Scratches, salt and pepper", "camera.png", "camera_mask.png", Damage(salt_pepper=0.1)),
    Sample("Astronaut", "A third of the pixels missing", "astronaut.png", "astronaut_mask.png"),
    Sample("Old print", "Cracks and dust, drawn by rankfill", "portrait.png", None, Damage(cracks=6, dust=40, seed=1)),
    Sample("High ISO", "A camera's noise, drawn by rankfill", "coffee.png", None, Damage(camera_noise=0.03)),
    Sample("Coffee", "Scratches on a colour photo", "coffee.png", "coffee_mask.png"),
    Sample(
        "Indian Pines",
        "200 bands: dead detectors, spikes",
        "indian_pines.hdr",
        "indian_pines_mask.tif",
        Damage(salt_pepper=0.1),
    ),
    Sample("Fields", "44 cloudy dates, drawn by rankfill", "fields.nc", None),
)
