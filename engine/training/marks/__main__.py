"""Train the damage detector, or its judges, on a folder of clean photos. Stopped, it goes on when it is run again."""

import argparse
from pathlib import Path

import numpy as np
from tqdm import tqdm

from rankfill.engine.training.photos import read_photos

_SMALLEST = 256  # Pixels along a photo's shorter side.


def main() -> None:
    parser = argparse.ArgumentParser("python -m rankfill.engine.training.marks", description=__doc__)
    parser.add_argument("photos", type=Path, help="a folder of undamaged 8-bit photos, about a megapixel each")
    parser.add_argument("output", type=Path, help="detector.onnx, or judges.npz for the detector that is installed")
    parser.add_argument(
        "--scenes", type=int, default=810, help="for the judges: about 1.5 s each (default: %(default)s)"
    )
    parser.add_argument("--steps", type=int, default=42_000, help="about 0.2 s each on one core (default: %(default)s)")
    parser.add_argument("--start", type=Path, metavar="ONNX", help="go on from this network, and not from nothing")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    try:
        from rankfill.engine.training.marks import examples, fitting, judge, scenes
    except ImportError as error:
        parser.error(f'{error}. Install what training needs with: pip install ".[train]"')
    if arguments.steps < 1 or not arguments.output.parent.is_dir():
        parser.error("Give at least one step, and an output in a folder that exists.")
    photos = read_photos(arguments.photos, _SMALLEST, parser)

    if arguments.output.suffix == ".npz":
        drawn = scenes.drawn_scenes(photos, arguments.scenes, arguments.output.with_suffix(".scenes"))
        judge.fit_judges(tqdm(drawn, total=arguments.scenes, unit="scene"), arguments.output)
        return
    checkpoint = arguments.output.with_suffix(".pt")
    rng = np.random.default_rng([arguments.seed, fitting.steps_done(checkpoint)])
    with tqdm(total=arguments.steps, initial=fitting.steps_done(checkpoint), unit="step") as bar:
        for step, loss in fitting.fit(
            examples.Examples(photos, rng), arguments.steps, checkpoint, arguments.start, rng
        ):
            bar.set_postfix(loss=loss)
            bar.update(step - bar.n)
    fitting.export(checkpoint, arguments.output)


if __name__ == "__main__":
    main()
