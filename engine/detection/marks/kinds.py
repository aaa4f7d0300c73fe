"""The kinds of mark that the network tells apart, in the order of its outputs."""

SHAPES = ("dust", "scratch", "crack")  # Hairs count as dust, and creases and flakes as cracks.
SIGNS = ("bright", "dark")
KINDS = tuple((shape, sign) for shape in SHAPES for sign in SIGNS)
