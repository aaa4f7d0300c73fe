"""Train the noise networks on a folder of clean photos. Stopped, it goes on from its checkpoints when run again."""

import argparse
from pathlib import Path

from tqdm import tqdm

from rankfill.engine.training.photos import read_photos

_SMALLEST = 256  # Pixels along a photo's shorter side.


def main() -> None:
    parser = argparse.ArgumentParser("python -m rankfill.engine.training.noise", description=__doc__)
    parser.add_argument("photos", type=Path, help="a folder of undamaged 8-bit photos, about a megapixel each")
    parser.add_argument("output", type=Path, help="the folder for the two .onnx files and their checkpoints")
    parser.add_argument("--denoiser-steps", type=int, default=38_000, help="0.14 s each (default: %(default)s)")
    parser.add_argument("--meter-steps", type=int, default=14_000, help="0.05 s each (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    try:
        from rankfill.engine.training.noise import fitting
    except ImportError as error:
        parser.error(f'{error}. Install what training needs with: pip install ".[train]"')
    if min(arguments.denoiser_steps, arguments.meter_steps) < 1 or not arguments.output.is_dir():
        parser.error("Give at least one step, and an output folder that exists.")
    photos = read_photos(arguments.photos, _SMALLEST, parser)

    folder = arguments.output
    for course, steps in ((fitting.DENOISER, arguments.denoiser_steps), (fitting.METER, arguments.meter_steps)):
        with tqdm(desc=course.name, total=steps, initial=course.steps_done(folder), unit="step") as bar:
            for step, loss in fitting.fit(course, photos, steps, folder, arguments.seed):
                bar.set_postfix(loss=loss)
                bar.update(step - bar.n)
    fitting.export(folder)


if __name__ == "__main__":
    main()
