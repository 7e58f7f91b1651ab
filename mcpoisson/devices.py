"""Finding the device that a name or an array belongs to."""

from typing import Any

from mcpoisson import checks
from mcpoisson.bits.device import CPU, Device

NAMES = ("cpu",)


def named(name: str) -> Device:
    checks.choice("device", name, NAMES)
    return CPU


def holding(array: Any) -> Device:
    return CPU
