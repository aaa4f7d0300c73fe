"""The rounds for each kind of damage. `Round` says what each figure means.

They were tuned for PSNR against time, on photos with text, blocks, impulses and noise. A larger patch or count, a
smaller stride and more rounds each gain a little and cost in proportion. eps falls from round to round, as the weight
of a reweighted rank penalty does.
"""

from dataclasses import replace

import numpy as np

from rankfill.engine.methods.groups.rounds import Round


def _patch(channels: int) -> Round:
    if channels == 1:
        return Round(size=8, stride=4, count=80, radius=24, eps=0.0, share=0.4)
    return Round(
        size=5 if channels <= 4 else 4 if channels <= 7 else 3,
        stride=3,
        count=110,
        radius=16,
        eps=0.0,
        share=0.1,
        steps=30,
    )


def _falling(plan: Round, first: float, last: float, gains: list[float]) -> list[Round]:
    steps = zip(np.geomspace(first, last, len(gains)).tolist(), gains, strict=True)
    return [replace(plan, eps=eps, gain=gain, number=number) for number, (eps, gain) in enumerate(steps)]


def thick(channels: int) -> list[Round]:
    """A start for scratches of three pixels or more, whose smooth fill the thin rounds would be slow to leave."""
    plan = replace(
        _patch(channels), size=9 if channels == 1 else 7, stride=5, count=110, steps=30, share=0.3, level=0.4
    )
    return _falling(plan, 0.04, 0.008, [1.4] * 4)


def thin(channels: int) -> list[Round]:
    """Scratches, text, dust and scattered holes."""
    plans = _falling(_patch(channels), 0.01, 0.0015, [1.4, 1.4, 1.4, 1.4, 0.5, 0.5])
    return [*(replace(plan, radius=16) for plan in plans[:2]), *plans[2:]]


def noisy(channels: int) -> list[Round]:
    """The same with impulses or noise, where every value is judged."""
    plan = replace(_patch(channels), stride=4, count=100, steps=15, trust=0.4, level=0.4)
    plans = _falling(plan, 0.02, 0.004, [1.3, 1.3, 1.3, 1.3, 1.0, 0.7])
    return [*(replace(plan, radius=16) for plan in plans[:4]), plans[4], replace(plans[5], stride=3)]


def before_denoising(channels: int) -> list[Round]:
    """Fewer of those, since the rounds that remove the noise come after them."""
    if channels > 3:
        return noisy(channels)
    size, count, radius = (5, 80, 16) if channels == 1 else (5, 60, 8)
    plan = Round(size, stride=4, count=count, radius=radius, eps=0.0, share=0.35, steps=7, trust=0.4, level=0.4)
    return _falling(plan, 0.014, 0.004, [1.3, 1.3, 1.3, 0.9])


def _wide(size: int, stride: int, count: int, radius: int) -> Round:
    return Round(
        size, stride, count, radius, eps=0.0, share=0.5, steps=30, margin=2, level=0.0, trust=0.15, variance_power=0.5
    )


def coarse(channels: int) -> list[Round]:
    """A wide hole in a reduced picture: a high eps first finds the layout, and a falling one sharpens it."""
    return _falling(_wide(11 if channels == 1 else 7, 3, 100, 24), 0.1, 0.01, [1.4] * 10)


def brightness() -> list[Round]:
    """A wide hole that the reduced picture has laid out. Large patches are affordable on brightness alone."""
    plans = _falling(_wide(12, 4, 160, 46), 0.04, 0.005, [1.4] * 4)
    return [replace(plan, size=size, stride=size // 3) for plan, size in zip(plans, (15, 13, 12, 11), strict=True)]


def finish(channels: int) -> list[Round]:
    patch = _patch(channels)
    return _falling(replace(_wide(patch.size, patch.stride, 100, 24), share=patch.share), 0.004, 0.004, [0.5, 0.5])
