"""Figures as files, in the format that the name asks for."""

import os
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from ..core.outputs import output_file

FORMATS = ("png", "pdf", "svg")


def picture_format(path: str | os.PathLike[str]) -> str:
    """The format that a file's name asks for."""
    ending = Path(path).suffix[1:].lower()
    if ending not in FORMATS:
        raise ValueError(f"the picture is {os.fspath(path)}: end its name in .png, .pdf or .svg")
    return ending


def write_figure(figure: Figure, path: str | os.PathLike[str], dpi: int | None = None) -> None:
    """A PDF gets the embedded TrueType fonts that journals ask for."""
    ending = picture_format(path)
    with matplotlib.rc_context({"pdf.fonttype": 42}), output_file(path) as file:
        figure.savefig(file, format=ending, dpi=dpi or "figure")
