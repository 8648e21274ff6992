"""The instruction set that the kernels run on. The environment variable OTFS_SIMD sets it too."""

from .. import _native
from . import checks


def instruction_sets() -> list[str]:
    """The instruction sets that this processor can run, best first. The best is the default."""
    return _native.instruction_sets()


def active_instruction_set() -> str:
    """The instruction set that the kernels use now."""
    return _native.active_instruction_set()


def use_instruction_set(name: str) -> None:
    """Makes every kernel in this process use one of `instruction_sets()`."""
    _native.use_instruction_set(checks.choice("instruction set", name, instruction_sets()))
