"""Sound detail that looks like damage: type, handwriting, line drawings, metalwork, faces, stars and borders.

A small set of photos holds too little of it, and a detector that has not seen it erases it.
"""

from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from rankfill.engine.damage.marks import Rng, log_uniform
from rankfill.engine.training.marks.faces import faces
from rankfill.engine.training.marks.patterns import cloth, plot, section, trails

SIDE = 384
_FINE = 2  # Lines are drawn this many times larger, and reduced, to antialias them.
_FONT_FOLDERS = ("/usr/share/fonts", "/System/Library/Fonts", "C:/Windows/Fonts")
_ALPHABETS = ("aabcdeeefghiijklmnoopqrsttuvwxyz     .,,'", "ABCDEFGHIJKLMNOPQRSTUVWXYZ    -.", "0123456789  .:/-%()")


def lookalike(photo: Image.Image, rng: Rng) -> Image.Image:
    """A square of SIDE pixels with one kind of such detail, on a part of this photo or on a ground of its own."""
    left, top = (int(rng.integers(max(side - SIDE, 0) + 1)) for side in photo.size)
    ground = photo.crop((left, top, min(left + SIDE, photo.width), min(top + SIDE, photo.height))).resize((SIDE, SIDE))
    kinds = [_page, _handwriting, _drawing, _border, *[_labels, _stars, _metalwork] * 2, *[faces] * 3]
    kinds += [cloth, cloth, trails, plot, section]
    return kinds[rng.integers(len(kinds))](ground, rng)


@cache
def _fonts() -> list[Path]:
    return sorted(path for folder in _FONT_FOLDERS for path in Path(folder).rglob("*.[ot]tf"))


def _font(rng: Rng, size: float) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    fonts = _fonts()
    return ImageFont.truetype(fonts[rng.integers(len(fonts))], size) if fonts else ImageFont.load_default(size)


def _words(rng: Rng, length: int, lines: int) -> str:
    letters = list(_ALPHABETS[rng.choice(3, p=(0.55, 0.3, 0.15))])
    return "\n".join("".join(rng.choice(letters, length)) for _ in range(lines))


def _ink(rng: Rng) -> tuple[int, ...]:
    """Near black, near white, or any colour."""
    low, high = ((0, 60), (195, 256), (0, 256))[rng.integers(3)]
    return tuple(rng.integers(low, high, 3).tolist())


def _paper(ground: Image.Image, rng: Rng) -> tuple[Image.Image, tuple[int, ...]]:
    """A sheet, unevenly lit, and an ink that shows on it. One in five is light on dark."""
    sheet, ink = rng.integers(150, 236) + rng.integers(0, 20, 3), rng.integers(0, 90) + rng.integers(0, 40, 3)
    sheet, ink = (ink // 2, sheet) if rng.random() < 0.2 else (sheet, ink)
    light = ground.resize((4, 4)).resize(ground.size, Image.Resampling.BICUBIC)
    plain = Image.new("RGB", ground.size, tuple(sheet.tolist()))
    return Image.blend(plain, light, rng.uniform(0, 0.3)), tuple(ink.tolist())


def _inked(ground: Image.Image, ink: tuple[int, ...], strokes: Image.Image, rng: Rng) -> Image.Image:
    """The strokes, at a slight or any angle, with the ink unevenly taken."""
    turned = strokes.rotate(rng.choice([0, rng.normal(0, 3), rng.uniform(0, 360)]), Image.Resampling.BICUBIC)
    taken = Image.fromarray(rng.uniform(rng.uniform(0.4, 1), 1, (96, 96)).astype(np.float32)).resize(ground.size)
    cover = np.asarray(turned.resize(ground.size, Image.Resampling.LANCZOS)) * np.asarray(taken).clip(0, 1)
    return Image.composite(Image.new("RGB", ground.size, ink), ground, Image.fromarray(cover.astype(np.uint8)))


def _labels(ground: Image.Image, rng: Rng) -> Image.Image:
    """Signs, captions and engravings."""
    for _ in range(9):
        size, ink = int(log_uniform(rng, 8, 60)), _ink(rng)
        label = Image.new("RGBA", (7 * size, 3 * size), (*(_ink(rng) if (filled := rng.random() < 0.35) else ink), 0))
        label.putalpha(255 * filled)
        draw = ImageDraw.Draw(label)
        text = _words(rng, int(rng.integers(2, 12)), int(rng.integers(1, 3)))
        draw.text((size / 3, size / 4), text, (*ink, int(rng.integers(120, 256))), _font(rng, size))
        frame = (2, 2, 7 * size - 3, 3 * size - 3)
        draw.rounded_rectangle(frame, int(rng.integers(size)), outline=ink, width=int(rng.choice([0, 0, 0, 1, 2, 4])))
        angle = rng.choice([0, 0, 90, rng.uniform(0, 360)]) + rng.normal(0, 2)
        label = label.rotate(angle, Image.Resampling.BICUBIC, expand=True)
        ground.paste(label, (int(rng.integers(-60, SIDE - 40)), int(rng.integers(-60, SIDE - 40))), label)
    return ground


def _page(ground: Image.Image, rng: Rng) -> Image.Image:
    (sheet, ink), size = _paper(ground, rng), _FINE * log_uniform(rng, 8, 40)
    strokes, spacing = Image.new("L", (_FINE * SIDE,) * 2), size * rng.uniform(0.1, 1.2)
    text = _words(rng, int(2.5 * _FINE * SIDE / size), int(_FINE * SIDE / (size + spacing)) + 2)
    ImageDraw.Draw(strokes).text((0, 0), text, 255, _font(rng, size), spacing=spacing)
    return _inked(sheet, ink, strokes, rng)


def _handwriting(ground: Image.Image, rng: Rng) -> Image.Image:
    """Joined-up words: a pen that swings up and down, and to and fro, as it moves along (Hollerbach, 1981)."""
    sheet, ink = _paper(ground, rng) if rng.random() < 0.85 else (ground, _ink(rng))
    strokes, height = Image.new("L", (_FINE * SIDE,) * 2), _FINE * log_uniform(rng, 3, 14)
    draw, slant = ImageDraw.Draw(strokes), rng.uniform(-0.1, 0.7)
    pen = max(2, round(height * rng.uniform(0.15, 0.4)))
    for baseline in np.arange(height, _FINE * SIDE, height * rng.uniform(4.5, 9)):
        left = rng.uniform(-4, 4) * height
        while left < _FINE * SIDE:
            swings = int(rng.integers(2, 12))
            phase, knots = np.linspace(0, 2 * np.pi * swings, 20 * swings), 2 * np.pi * np.arange(swings + 1)
            tall = np.interp(phase, knots, rng.choice([0.5, 0.7, 0.8, 1.9], swings + 1))
            lag = np.interp(phase, knots, rng.uniform(0, 2.5, swings + 1))
            rise = height * tall * np.sin(phase)
            x = left + height * (0.18 * phase + 0.4 * np.sin(phase + lag)) + slant * rise
            draw.line(np.c_[x, baseline - rise].ravel().tolist(), 255, pen, "curve")
            if rng.random() < 0.5:  # The dot of an i.
                draw.circle((float(rng.choice(x)), baseline - 1.8 * height), 0.7 * pen, 255)
            left = x.max() + height * rng.uniform(0.5, 2.5)
    return _inked(sheet, ink, strokes, rng)


def _drawing(ground: Image.Image, rng: Rng) -> Image.Image:
    """Charts, outlines, wires and rows of dots: lines that are regular, and lead somewhere."""
    on_paper, side = rng.random() < 0.75, _FINE * SIDE
    ground, ink = _paper(ground, rng) if on_paper else (ground, _ink(rng))
    for _ in range(3):
        strokes, pen = Image.new("L", (side, side)), int(rng.integers(2, 7))
        draw, kind, pitch = ImageDraw.Draw(strokes), rng.integers(5 if on_paper else 3), rng.uniform(16, 140)
        places = np.arange(rng.uniform(0, pitch), side, pitch).tolist()
        if kind == 0:  # Outlines.
            for left, top, width, height in rng.uniform((-50, -50, 12, 12), (side, side, 260, 260), (9, 4)).tolist():
                shape = draw.ellipse if rng.random() < 0.5 else draw.rectangle
                shape((left, top, left + width, top + height), outline=255, width=pen)
        elif kind == 1:  # A grid, or wires.
            for place in places:
                draw.line((0, place, side, place), 255, pen)
                if on_paper:
                    draw.line((place, 0, place, side), 255, pen)
        elif kind == 2:  # Rivets, buttons or a dotted line.
            for row in rng.uniform(0, side, 5).tolist():
                for place in np.arange(0, side, pen * rng.uniform(4, 12)).tolist():
                    draw.circle((place, row), pen, 255)
        else:  # Graphs, with markers.
            for level in rng.uniform(0, side, 3):
                points = list(
                    zip(places, (level + rng.normal(0, pitch / 2, len(places)).cumsum()).tolist(), strict=True)
                )
                draw.line(points, 255, pen, "curve")
                for point in points if kind == 4 else ():
                    draw.circle(point, 2 * pen, 255)
        ground, ink = _inked(ground, ink, strokes, rng), _ink(rng)
    return ground


def _metalwork(ground: Image.Image, rng: Rng) -> Image.Image:
    """Buttons, rings, braid and engraved plates: shapes in relief, with the highlights and shadows of one lamp."""
    side = _FINE * SIDE
    picture = np.asarray(ground.resize((side, side)), np.float32) / 255
    lamp = np.append(rng.normal(0, 0.6, 2), 1.0)
    for _ in range(3):
        shapes, pen = Image.new("L", (side, side)), int(log_uniform(rng, 4, 16))
        draw = ImageDraw.Draw(shapes)
        for x, y in rng.uniform(0, side, (12, 2)).tolist():
            radius, kind = log_uniform(rng, 6, 70), rng.integers(5)
            if kind == 0:
                for step in range(rng.integers(1, 5)):
                    draw.circle((x, y + 5 * step * min(radius, 18)), min(radius, 18), 255)
            elif kind == 1:
                draw.circle((x, y), radius + pen, outline=255, width=pen)
            elif kind == 2:
                draw.rounded_rectangle((x, y, x + 3 * radius, y + radius), int(radius / 3), 255)
            elif kind == 3:
                draw.text((x, y), _words(rng, 5, 1), 255, _font(rng, radius + 16))
            else:
                phase = np.linspace(0, rng.uniform(8, 40), 200)
                braid = np.c_[x + pen * phase / 2 + pen * np.sin(2 * phase) / 2, y + radius / 3 * np.sin(phase)]
                draw.line(braid.ravel().tolist(), 255, pen // 2 + 1, "curve")
        cover = (
            np.asarray(shapes.rotate(rng.choice([0, rng.uniform(0, 360)]), Image.Resampling.BILINEAR), np.float32) / 255
        )
        bevel = log_uniform(rng, 1.5, 7)
        down, across = np.gradient(ndimage.gaussian_filter(cover, bevel) * bevel * rng.uniform(1.5, 5))
        facing = (lamp[0] * across + lamp[1] * down + 1) / np.sqrt(across**2 + down**2 + 1) / np.linalg.norm(lamp)
        facing = facing.clip(0, 1)[..., None].astype(np.float32)
        colour = rng.uniform(0.05, 0.8) * (1 - rng.uniform(0, 0.5) ** 2 * rng.permutation([0, 0.5, 2]))
        lit = colour.astype(np.float32) * (0.2 + facing) + rng.uniform(0, 0.9) * facing ** log_uniform(rng, 6, 80)
        picture *= 1 - rng.uniform(0, 0.7) * ndimage.gaussian_filter(cover, 3)[..., None]
        picture += cover[..., None] * (lit - picture)
    return Image.fromarray((255 * picture.clip(0, 1)).astype(np.uint8)).reduce(_FINE)


def _stars(ground: Image.Image, rng: Rng) -> Image.Image:
    """Points under one round blur, many faint and few bright, over a dark sky."""
    count, light = int(log_uniform(rng, 40, 3000)), np.zeros((_FINE * SIDE, _FINE * SIDE, 3), np.float32)
    fluxes = log_uniform(rng, 0.03, 0.3) * (1 + rng.pareto(rng.uniform(0.9, 2), (count, 1)))
    tints = 1 + rng.normal(0, rng.uniform(0, 0.25), (count, 1)) * (1, 0, -1)
    light[tuple(rng.integers(_FINE * SIDE, size=(2, count)))] = np.minimum(fluxes, 40) * tints
    blur = _FINE * log_uniform(rng, 0.35, 1.5)
    light = ndimage.gaussian_filter(light, (blur, blur, 0)) * 2 * np.pi * blur**2
    stars = light.reshape(SIDE, _FINE, SIDE, _FINE, 3).mean((1, 3))
    glow = np.asarray(ground.resize((int(rng.integers(2, 12)),) * 2).resize(ground.size, Image.Resampling.BICUBIC))
    sky = glow / 255 * rng.uniform(0, 0.5) ** 2 + rng.uniform(0, 0.12) * rng.uniform((0.3, 0.5, 0.9), 1)
    return Image.fromarray((255 * np.clip(sky + stars, 0, 1)).astype(np.uint8))


def _border(ground: Image.Image, rng: Rng) -> Image.Image:
    """The white margins of prints on a page, or the black between frames of film."""
    strokes, ink = (
        Image.new("L", (_FINE * SIDE,) * 2),
        (int(rng.choice([rng.integers(25), rng.integers(200, 256)])),) * 3,
    )
    for left, top in rng.uniform(-300, _FINE * SIDE - 100, (3, 2)).tolist():
        box, width = (left, top, left + 560, top + 420), int(log_uniform(rng, 4, 50))
        ImageDraw.Draw(strokes).rounded_rectangle(box, int(rng.integers(40)), outline=255, width=width)
    turned = strokes.rotate(rng.normal(0, 1), Image.Resampling.BICUBIC).reduce(_FINE)
    return Image.composite(Image.new("RGB", ground.size, ink), ground, turned)
