"""The size that an AVIF's boxes declare for each image, and the size that was coded.

libavif resamples the one to the other without a word, and no binding shows the coded size. The boxes are those of
ISO/IEC 14496-12 and 23008-12, and the sequence header is section 5.5 of the AV1 specification.
"""

from collections.abc import Iterator

Size = tuple[int, int]  # Height and width.
_SEQUENCE_HEADER, _TEMPORAL_DELIMITER = 1, 2  # Types of AV1's open bitstream units (OBUs).
_OBU_HEAD = 512  # Bytes, which is more than the longest sequence header takes to give its size.


class _BitReader:
    def __init__(self, content: bytes) -> None:
        self._content, self._at = content, 0

    def take(self, count: int) -> int:
        first, self._at = self._at // 8, self._at + count
        if self._at > 8 * len(self._content):
            raise ValueError("a header ends too soon")
        return int.from_bytes(self._content[first : (self._at + 7) // 8]) >> (-self._at % 8) & ((1 << count) - 1)


def declared_and_coded(content: bytes) -> Iterator[tuple[Size, Size]]:
    """For each still image in the file, such as the picture, its alpha, or a tile of a grid."""
    meta = dict(_boxes(dict(_boxes(content)).get(b"meta", b"")[4:]))
    if b"iloc" not in meta or b"iprp" not in meta:
        return
    declared = _declared(dict(_boxes(meta[b"iprp"])))
    for item, start in _starts(meta[b"iloc"]):
        if item in declared and (coded := _coded(_BitReader(content[start : start + _OBU_HEAD]))):
            yield declared[item], coded


def _boxes(content: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = 0
    while at + 8 <= len(content):
        size, head = int.from_bytes(content[at : at + 4]), 8
        if size == 1:  # A 64-bit size follows the type.
            size, head = int.from_bytes(content[at + 8 : at + 16]), 16
        end = at + size if size >= head else len(content)
        yield content[at + 4 : at + 8], content[at + head : end]
        at = end


def _declared(boxes: dict[bytes, bytes]) -> dict[int, Size]:
    """By the item's number. `ipma` ties items to the properties in `ipco`, of which `ispe` is the size."""
    properties = enumerate(_boxes(boxes[b"ipco"]), 1)
    sizes = {n: (int.from_bytes(b[8:12]), int.from_bytes(b[4:8])) for n, (kind, b) in properties if kind == b"ispe"}
    bits, found = _BitReader(boxes[b"ipma"]), {}
    version, flags = bits.take(8), bits.take(24)
    for _ in range(bits.take(32)):
        item = bits.take(32 if version else 16)
        for _ in range(bits.take(8)):
            bits.take(1)  # essential
            if (number := bits.take(15 if flags & 1 else 7)) in sizes:
                found[item] = sizes[number]
    return found


def _starts(iloc: bytes) -> Iterator[tuple[int, int]]:
    """Each item's number, and where in the file its data starts."""
    bits = _BitReader(iloc)
    version = bits.take(32) >> 24
    offset_bits, length_bits, base_bits, index_bits = (8 * bits.take(4) for _ in range(4))
    number_bits = 32 if version == 2 else 16
    for _ in range(bits.take(number_bits)):
        item = bits.take(number_bits)
        construction_method = bits.take(16) & 15 if version else 0
        bits.take(16)  # data_reference_index
        base = bits.take(base_bits)
        for extent in range(bits.take(16)):
            bits.take(index_bits if version else 0)
            offset = bits.take(offset_bits)
            bits.take(length_bits)
            if extent == 0 and construction_method == 0:
                yield item, base + offset


def _coded(bits: _BitReader) -> Size | None:
    """None if the item is no AV1 image."""
    while True:
        _, kind, has_extension, has_size, _ = (bits.take(count) for count in (1, 4, 1, 1, 1))
        if kind not in (_SEQUENCE_HEADER, _TEMPORAL_DELIMITER):
            return None
        bits.take(8 if has_extension else 0)
        while has_size and bits.take(8) & 0x80:  # The size is in LEB128.
            pass
        if kind == _SEQUENCE_HEADER:
            return _largest_frame(bits)


def _largest_frame(bits: _BitReader) -> Size | None:
    bits.take(4)  # seq_profile, still_picture
    if bits.take(1):  # reduced_still_picture_header
        bits.take(5)  # seq_level_idx
    elif bits.take(1):  # timing_info_present_flag, which only a video has.
        return None
    else:
        has_display_delay = bits.take(1)
        for _ in range(bits.take(5) + 1):  # The operating points.
            bits.take(12)  # operating_point_idc
            if bits.take(5) > 7:  # seq_level_idx
                bits.take(1)  # seq_tier
            if has_display_delay and bits.take(1):
                bits.take(4)
    width_bits, height_bits = bits.take(4) + 1, bits.take(4) + 1
    width = bits.take(width_bits) + 1
    return bits.take(height_bits) + 1, width
