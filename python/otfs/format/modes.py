"""The modulations, codes and code rates that a frame's header can name."""

from fractions import Fraction

from .. import _native
from ..core import checks


def link_code_names() -> list[str]:
    """The codes that a `Link` can use."""
    return _native.Mode.code_names()


def link_modulation_names() -> list[str]:
    return _native.Mode.modulation_names()


def code_rate_name(rate: object) -> str:
    """The rate that a text such as "1/2", or a number near it, stands for."""
    names = _native.Mode.code_rate_names()
    if isinstance(rate, float | Fraction):
        ratio = float(rate)
        rate = next((name for name in names if abs(Fraction(name) - ratio) < 0.005), rate)
    return checks.choice(
        "code rate", rate.replace(" ", "") if isinstance(rate, str) else rate, names
    )
