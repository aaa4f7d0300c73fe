"""What a stage says of its work. The result's account is made from these, and from counts of what changed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Finding:
    """Each text is whole sentences for the user, or empty."""

    stage: str
    done: str = ""  # If the stage changed anything. "{level}" in it stands for `level`, with its unit.
    idle: str = ""  # If it did not.
    left: str = ""  # What it saw and left alone, and why.
    level: float = math.nan  # In the data's units.
    off: Mapping[str, Any] = field(default_factory=dict)  # The arguments of `repair` that leave this stage out.
    offer: Mapping[str, Any] = field(default_factory=dict)  # Those that make it take what it left.
