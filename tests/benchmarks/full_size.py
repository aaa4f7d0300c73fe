"""Time and memory at full size: a 24-megapixel scan, a 2 GB cube, ten times the pixels, and two threads against one.

Each measurement runs in a process of its own. It needs the `bench` extra, 5 GB of disk and about a quarter of an hour.
Name parts to run only those: scan, shot, cube, hdf5, growth, threads.
"""

import hashlib
import json
import resource
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import common
import numpy as np
import psutil

import rankfill
from rankfill.engine.damage import shapes
from rankfill.engine.formats import files
from rankfill.engine.threads import Pool, serial_blas
from rankfill.engine.warmup import warm_up

FOLDER = common.DOCS.parent / "sample_images"


def mirrored(data, height, width):
    return np.pad(data, ((0, max(0, height - len(data))), (0, max(0, width - data.shape[1])), (0, 0)), "symmetric")[
        :height, :width
    ]


def scan(height, width):
    """A 16-bit colour photo with grain, and scratches on 0.5% of it."""
    from scipy import ndimage

    rng = np.random.default_rng(0)
    picture = mirrored(rankfill.read(FOLDER / "coffee.png").data, height, width) * np.uint16(250)
    picture += rng.integers(0, 500, picture.shape, np.uint16)
    mask = np.zeros((height, width), bool)
    while mask.mean() < 0.005:
        top, left = rng.integers(height - 499), rng.integers(width - 499)
        mask[top : top + 500, left : left + 500] |= ndimage.binary_dilation(shapes.scratches(500, 500, 1, rng))
    return picture, mask


def flight(rows, width, seed=0):
    """Indian Pines, mirrored, and the same with noise and spikes."""
    clean = mirrored(rankfill.read(FOLDER / "indian_pines.hdr").data, rows, width)
    return clean, rankfill.damage.apply(clean, gaussian=0.003, salt_pepper=0.02, seed=seed).data


def own_memory():
    info = psutil.Process().memory_info()
    return info.rss - info.shared


def child(source, mask, target, arguments):
    """Read, repair and write, and print the seconds, the peak of its own memory, that at the start, and a checksum."""
    warm_up()
    peak, done = [own_memory()] * 2, threading.Event()

    def watch():
        while not done.wait(0.02):
            peak[0] = max(peak[0], own_memory())

    threading.Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    rankfill.repair(rankfill.read(source), np.load(mask) if mask else None, out=target, **json.loads(arguments))
    seconds = time.perf_counter() - start
    done.set()
    with files.format_for(Path(target)).files(Path(target))[0].open("rb") as file:
        print(json.dumps([seconds, *peak, hashlib.file_digest(file, "md5").hexdigest()]))


def measure(source, mask=None, **arguments):
    command = [sys.executable, __file__, "child", source, mask or "", source.with_stem("out"), json.dumps(arguments)]
    return json.loads(subprocess.check_output(command))


def saved(folder, name, data, mask=None):
    rankfill.write(folder / name, data)
    if mask is not None:
        np.save(folder / "mask.npy", mask)
    return folder / name, None if mask is None else folder / "mask.npy"


def large_scan(folder):
    import photos

    picture, mask = scan(4000, 6000)
    seconds, peak, *_ = measure(*saved(folder, "scan.tif", picture, mask))
    start, crop = time.perf_counter(), np.s_[1000:2500, 1000:3000]
    photos.fsr((picture[crop] >> 8).astype(np.uint8), mask[crop])
    peer = (time.perf_counter() - start) * mask.sum() / mask[crop].sum()
    print(
        "24 megapixels:",
        f"{seconds:.1f} s, {seconds / peer:.2f} x FSR_FAST's {peer:.0f} s",
    )
    print("  memory:", f"{peak / 1e6:.0f} MB")


def large_shot(folder):
    photo = mirrored(rankfill.read(FOLDER / "astronaut.png").data, 4000, 6000)
    noisy = rankfill.damage.apply(photo, camera_noise=0.03).data
    seconds, peak, *_ = measure(*saved(folder, "shot.npy", noisy), fix="all")
    print(f"24 megapixels with a camera's noise: {seconds:.1f} s, {peak / 1e6:.0f} MB")


def large_cube(folder):
    rows, width, blocks = 290, 870, 10
    like = rankfill.Raster(np.broadcast_to(np.float32(0), (rows * blocks, width, 200)))
    with files.writing(folder / "line.hdr", like) as output:
        for block in range(blocks):
            clean, output.array[block * rows : (block + 1) * rows] = flight(rows, width, block)
    seconds, peak, *_ = measure(folder / "line.hdr", fix="all")
    crop = np.s_[30:260, 200:430]  # Across the borders of four tiles.
    tiled, given = (rankfill.read(folder / name).data[crop] for name in ("out.hdr", "line.hdr"))
    ours, whole = (
        rankfill.metrics.psnr(clean[crop], each) for each in (tiled, rankfill.repair(given, fix="all").repaired)
    )
    print(f"{like.data.nbytes / 1e9:.1f} GB cube: {seconds:.0f} s,", f"{peak / 1e6:.0f} MB")
    print("  on a crop:", f"{ours:.2f} dB, and {whole:.2f} dB untiled")


def large_container(folder):
    import h5py

    with h5py.File(folder / "line.h5", "w") as file:
        cube = file.create_dataset("reflectance", (2900, 870, 200), "f4", chunks=(58, 87, 25))
        for block in range(10):
            cube[block * 290 : (block + 1) * 290] = flight(290, 870, block)[1]
    seconds, peak, *_ = measure(folder / "line.h5")
    resident = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3
    print(f"2 GB of HDF5 in chunks: {seconds:.0f} s, {peak / 1e6:.0f} MB, and {resident:.0f} MB with mapped pages")


def cases(folder, scale):
    side = scale**0.5
    yield "`patch`, 0.5% scratches", saved(folder, "a.npy", *scan(round(1000 * side), round(1000 * side))), {}
    cube = saved(folder, "a.npy", flight(round(145 * side), round(145 * side))[1])
    yield "`subspace`, noise and spikes", cube, {"fix": "all"}
    photo = mirrored(rankfill.read(FOLDER / "astronaut.png").data, round(1000 * side), round(1000 * side))
    for name, values, kinds, how in (
        ("finding dust", photo, {"dust": 60 * scale}, {"fix": "defects"}),
        ("denoising", photo, {"camera_noise": 0.03}, {"fix": "all"}),
        ("destriping", photo[..., 1], {"line_offsets": 0.03}, {"fix": "defects"}),
    ):
        yield f"`patch`, {name}", saved(folder, "b.npy", rankfill.damage.apply(values, **kinds).data), how
    yield "`homt`, rank 8, 20 iterations", cube, {"method": "homt", "rank": 8, "max_iterations": 20, "tolerance": 0}


def growth(folder):
    small, large = (
        {name: min(measure(*given, **how) for _ in range(2)) for name, given, how in cases(folder, scale)}
        for scale in (1, 10)
    )
    rows = []
    for name, one in small.items():
        ten = large[name]
        ratios = ten[0] / one[0], (ten[1] - ten[2]) / (one[1] - one[2])
        rows.append((name, f"{one[0]:.1f} s", f"{ten[0]:.1f} s", *(f"{r:.1f} x" for r in ratios)))
    print(common.table(("run", "1 megapixel, or 145 x 145 x 200", "ten times the pixels", "time", "memory"), rows))


def ceiling(task):
    """What this machine gains from a second thread, on two jobs that share nothing."""

    def timed(threads):
        start = time.perf_counter()
        Pool(threads).map(task, range(2))
        return time.perf_counter() - start

    with serial_blas():
        one, two = map(min, zip(*((timed(1), timed(2)) for _ in range(5)), strict=True))
    return one / two


def threads(folder):
    square, long = np.ones((2000, 2000), np.float32), np.ones((2, 100_000_000), np.float32)
    products, sums = ceiling(lambda _: square @ square), ceiling(lambda i: [long[i] @ long[i] for _ in range(10)])
    print(f"A second thread gains {products:.2f} x on matrix products, and {sums:.2f} x on reading memory.")
    rows = []
    for scale in (1, 10):
        for name, given, how in (each for each in cases(folder, scale) if each[1][0].name == "a.npy"):
            one, two = map(
                min, zip(*([measure(*given, threads=n, **how) for n in (1, 2)] for _ in range(3)), strict=True)
            )
            gain = f"{one[0] / two[0]:.2f} x"
            rows.append(
                (name, scale, f"{one[0]:.1f} s", f"{two[0]:.1f} s", gain, "yes" if one[3] == two[3] else "**no**")
            )
    print(common.table(("run", "size", "one thread", "two", "gain", "identical"), rows))


if __name__ == "__main__":
    if sys.argv[1:2] == ["child"]:
        child(*sys.argv[2:])
    else:
        print(common.machine())
        parts = {"scan": large_scan, "shot": large_shot, "cube": large_cube, "hdf5": large_container}
        parts |= {"growth": growth, "threads": threads}
        for part in sys.argv[1:] or parts:
            with tempfile.TemporaryDirectory(dir=".") as scratch:
                parts[part](Path(scratch))
