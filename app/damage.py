"""Seeded test damage: `apply(data, salt_pepper=0.1, seed=0)` gives a `Damaged`."""

from rankfill.engine.damage.kinds import Damaged, apply

__all__ = ["Damaged", "apply"]
