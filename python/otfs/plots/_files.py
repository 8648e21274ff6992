"""Figures as files, in the format that the name asks for."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

import matplotlib
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from ..core.outputs import OutputFiles, output_file

FORMATS = ("png", "pdf", "svg")
_TRUE_TYPE = {"pdf.fonttype": 42}


def picture_format(path: str | os.PathLike[str]) -> str:
    """The format that a file's name asks for."""
    ending = Path(path).suffix[1:].lower()
    if ending not in FORMATS:
        raise ValueError(f"the picture is {os.fspath(path)}: end its name in .png, .pdf or .svg")
    return ending


def _differs(older: BinaryIO, new: BinaryIO) -> bool:
    picture = new.read()
    return older.read(len(picture) + 1) != picture


def write_figure(
    figure: Figure,
    path: str | os.PathLike[str],
    dpi: int | None = None,
    *,
    interrupted: bool = False,
    keeps_older: bool = False,
) -> None:
    """A PDF gets the embedded TrueType fonts that journals ask for.

    A picture's size does not tell how much it shows, so `keeps_older` keeps any that differs.
    """
    ending = picture_format(path)
    with matplotlib.rc_context(_TRUE_TYPE), OutputFiles() as outputs:
        outputs.interrupted = interrupted
        file = outputs.open(path, _differs if keeps_older else None)
        figure.savefig(file, format=ending, dpi=dpi or "figure")


def write_pages(figures: Iterable[Figure], path: str | os.PathLike[str]) -> None:
    """A PDF with a page for each figure."""
    with matplotlib.rc_context(_TRUE_TYPE), output_file(path) as file, PdfPages(file) as pages:
        for figure in figures:
            pages.savefig(figure)
