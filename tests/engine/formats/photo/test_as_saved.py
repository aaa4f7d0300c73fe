"""Photos as cameras, scanners and editors save them: they come out looking the same, with what describes them."""

import io
import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, ImageOps, IptcImagePlugin, PngImagePlugin
from support.data import smooth_picture

from rankfill import RankfillError, losses, read, write
from rankfill.engine.formats import mask_files

PICTURE = smooth_picture((32, 48, 3))
IPTC = b"\x1c\x02\x74\x00\x0a(c) Studio"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def copied(source, target):
    lost = losses(target, raster := read(source))
    write(target, raster)
    return [each for each in lost if each != "the exact values"]


def looks(name):
    with Image.open(name) as image:
        return np.asarray(ImageOps.exif_transpose(image).convert("RGBA")).astype(int)


def segment(marker, body):
    return marker + struct.pack(">H", len(body) + 2) + body


@pytest.mark.parametrize("target", ["b.jpg", "b.png", "b.tif"])
def test_no_thumbnail_survives_and_the_credit_does(target):
    Image.fromarray(PICTURE[:8, :8]).save(buffer := io.BytesIO(), "JPEG")
    small = buffer.getvalue()
    exif = struct.pack("<IHHHIIIHHHIIHHIII", 8, 1, 274, 3, 1, 1, 26, 2, 513, 4, 1, 56, 514, 4, 1, len(small), 0) + small
    blocks = (
        b"8BIM" + struct.pack(">HHI", code, 0, len(b)) + b + bytes(len(b) % 2)
        for code, b in ((1036, small), (1028, IPTC))
    )
    extra = segment(b"\xff\xed", b"Photoshop 3.0\0" + b"".join(blocks))
    Image.fromarray(PICTURE).save("a.jpg", exif=b"Exif\0\0II*\0" + exif, extra=extra, comment="Roll 7")
    assert copied("a.jpg", target) == copied(target, "c.jpg") == []
    content = Path(target).read_bytes()
    assert small[-60:] not in content and small[-30:].hex().encode() not in content and b"Roll 7" in content
    with Image.open("c.jpg") as back:
        assert IptcImagePlugin.getiptcinfo(back) == {(2, 116): b"(c) Studio"}


def test_png_keeps_its_text_palette_and_large_profile_and_names_what_it_cannot():
    (info := PngImagePlugin.PngInfo()).add_itxt("Title", "Été", zip=True)
    info.add(b"prVt", b"safe to copy"), info.add(b"prVT", b"not safe")
    Image.fromarray(PICTURE).quantize(9).save("a.png", pnginfo=info, icc_profile=bytes(500))
    assert copied("a.png", "b.png") == ["the PNG's prVT chunk"] and b"safe to copy" in Path("b.png").read_bytes()
    with Image.open("b.png") as copy:
        assert (copy.mode, copy.text) == ("P", {"Title": "Été"}) and np.array_equal(looks("a.png"), looks("b.png"))
    tifffile.imwrite("a.tif", PICTURE, iccprofile=bytes(1_500_000))
    copied("a.tif", "c.png")
    assert len(read("c.png").metadata.photo.icc) == 1_500_000


def test_a_transparent_level_of_a_four_bit_png():
    def chunk(kind, body):
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))

    parts = (
        (b"IHDR", struct.pack(">IIBBBBB", 2, 1, 4, 0, 0, 0, 0)),
        (b"tRNS", b"\0\5"),
        (b"IDAT", zlib.compress(b"\0\x5f")),
    )
    Path("a.png").write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(chunk(*each) for each in (*parts, (b"IEND", b""))))
    assert (read("a.png").data.tolist(), read("a.png").alpha.tolist()) == ([[85, 255]], [[0, 255]])


def test_orientation_in_xmp_alone_and_associated_alpha():
    Image.fromarray(PICTURE).save("a.jpg", xmp=b'<x tiff:Orientation="6"/>')
    tifffile.imwrite("a.tif", np.full((8, 8, 4), 128, "u1"), photometric="rgb", extrasamples=[1])
    for source in ("a.jpg", "a.tif"):
        copied(source, "b.png")
        assert np.array_equal(looks(source), looks("b.png"))


def test_twelve_bits_stay_as_bright():
    tifffile.imwrite("a.tif", np.full((8, 8, 3), 4095, "u2"), photometric="rgb", bitspersample=12)
    assert copied("a.tif", "b.tif") == [] and "12-bit" in copied("a.tif", "b.png")[0]
    with tifffile.TiffFile("b.tif") as file:
        assert (file.pages[0].bitspersample, file.asarray().min(), read("b.png").data.min()) == (12, 4095, 65535)


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (np.stack([PICTURE, PICTURE // 2]), {"photometric": "rgb", "metadata": None}),
        (
            PICTURE.transpose(2, 0, 1),
            {"photometric": "palette", "colormap": np.tile(np.arange(256, dtype="u2") * 99, (3, 1)), "metadata": None},
        ),
        (PICTURE[..., 0] / 255, {"photometric": "miniswhite", "metadata": None}),
        (
            PICTURE.reshape(3, 2, 32, 24),
            {
                "imagej": True,
                "resolution": (5, 5),
                "metadata": {"axes": "ZCYX", "unit": "um", "Labels": list("abcdef")},
            },
        ),
        (PICTURE.reshape(3, 2, 32, 24), {"ome": True, "metadata": {"axes": "ZCYX", "PhysicalSizeX": 0.2}}),
        (
            PICTURE,
            {"extratags": [(65000, 5, 1, (1, 3), True), (285, 2, 0, "left", True)], "byteorder": ">", "metadata": None},
        ),
    ],
)
def test_a_tiffs_pages_meaning_and_tags_come_back(values, options):
    def all_of(name):
        with tifffile.TiffFile(name) as file:
            page = file.pages[0]
            tags = [str(page.tags.valueof(code)) for code in (262, 270, 282, 285, 320, 65000)]
            return file.series[0].axes, file.asarray().tolist(), tags, file.imagej_metadata

    tifffile.imwrite("a.tif", values, **options)
    assert copied("a.tif", "b.tif") == [] and all_of("a.tif") == all_of("b.tif")


def test_a_second_picture_is_a_loss():
    Image.fromarray(PICTURE).save("a.jpg", "MPO", save_all=True, append_images=[Image.fromarray(255 - PICTURE)])
    assert copied("a.jpg", "b.png") == ["the file's other pages"]


def test_exif_in_a_big_endian_bigtiff(monkeypatch):
    (exif := Image.Exif())[0x8769] = {0x9003: "1999:12:31 23:59:00"}
    Image.fromarray(PICTURE).save("a.png", exif=exif.tobytes())
    raster = read("a.png")
    monkeypatch.setattr("rankfill.engine.formats.tiff.tiff._MOST_CLASSIC", 0)
    write("b.tif", raster.with_metadata(tiff=type(raster.metadata.tiff)(storage={"byteorder": ">"})))
    copied("b.tif", "c.tif")
    with tifffile.TiffFile("c.tif") as file:
        assert (file.is_bigtiff, file.byteorder) == (True, ">") and "1999" in file.pages[0].tags[34665].value[
            "DateTimeOriginal"
        ]


@pytest.mark.parametrize("name", ["a.heic", "a.avif"])
def test_phones_photos_open_upright(name):
    (exif := Image.Exif())[0x0112] = 6
    image = Image.fromarray(PICTURE)
    (pillow_heif.from_pillow(image) if name == "a.heic" else image).save(name, exif=exif.tobytes(), quality=100)
    copied(name, "b.png")
    assert np.abs(looks("b.png")[..., :3] - np.rot90(PICTURE, -1)).mean() < 4


def test_ten_bit_avif_keeps_its_depth():
    Path("a.avif").write_bytes(imagecodecs.avif_encode(PICTURE * np.uint16(4), 100, bitspersample=10))
    assert np.abs(read("a.avif").data / 65535 - PICTURE * 4.0 / 1023).max() < 0.003


def test_linear_dng_is_colour_and_a_mosaic_is_refused():
    for name, values, kind in (("a.dng", PICTURE * np.uint16(200), 34892), ("b.dng", PICTURE[..., 0], 32803)):
        with tifffile.TiffWriter(name) as file:
            file.write(
                PICTURE[::4, ::4], subfiletype=1, subifds=1, metadata=None, extratags=[(50706, 1, 4, b"\1\4\0\0", True)]
            )
            file.write(values, photometric=kind, planarconfig="contig", metadata=None)
    assert "DNG" in copied("a.dng", "a.png")[0] and np.array_equal(read("a.png").data, PICTURE * np.uint16(200))
    Path("c.NEF").write_bytes(Path("a.dng").read_bytes())
    for name in ("b.dng", "c.NEF"):
        with pytest.raises(RankfillError, match="Develop it first"):
            read(name)


def test_a_compressed_file_that_holds_less_than_it_says_is_refused():
    Image.fromarray(smooth_picture((200, 200, 3))).save(buffer := io.BytesIO(), "JPEG")
    Path("a.jpg").write_bytes(buffer.getvalue()[: buffer.tell() // 2] + b"\xff\xd9")
    tifffile.imwrite("a.tif", PICTURE, compression="zlib", rowsperstrip=16)
    with tifffile.TiffFile("a.tif", mode="r+") as file:
        file.pages[0].tags["ImageLength"].overwrite(320)
    for name in ("a.jpg", "a.tif"):
        with pytest.raises(RankfillError, match="cut short"):
            read(name)
    Image.new("L", (40, 40), 128).save("grey.jpg")
    assert (read("grey.jpg").data == 128).all()


def test_a_mask_on_nearly_black():
    write("m.png", np.where(PICTURE[..., :1] > 150, 255, 1).astype("u1").repeat(3, 2))
    assert np.array_equal(mask_files.read_mask(Path("m.png"), PICTURE.shape), PICTURE[..., 0] > 150)
