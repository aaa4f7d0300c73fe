"""The tools by the job that they do, and which of them suit some data."""

from rankfill.model.document.document import Document

JOBS = {
    "Look": ("pan", "preview"),
    "Mask": ("brush", "snap", "line", "box", "lasso", "column", "row", "eraser"),
    "Select": ("colour", "threshold", "pick"),
    "Retouch": ("stain", "clone"),
    "Steer": ("guide", "source"),
    "Keep": ("protect", "restore"),
}
_FOR_PHOTOS = {"snap", "stain", "clone", "guide", "source"}
_FOR_SENSORS = {"column", "row"}


def tools_for(document: Document) -> set[str]:
    """One band from an instrument is shown as a photo is, and gets the tools of both."""
    raster, suited = document.raster, {name for names in JOBS.values() for name in names}
    if not document.display.is_photo:
        return suited - _FOR_PHOTOS
    if document.display.count not in (1, 3):
        suited.remove("stain")
    is_measured = raster.metadata.geo.place or raster.nodata is not None or raster.metadata.colours is None
    return suited if is_measured else suited - _FOR_SENSORS
