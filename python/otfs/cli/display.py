"""Progress bars and tables."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NoReturn

from tqdm import tqdm

from ..core.tables import counted, table

__all__ = ["changing_progress", "closing_notes", "counted", "note", "progress", "status", "table"]

_open_bars: list["tqdm[NoReturn]"] = []


@contextmanager
def progress(
    total: int | None, unit: str, done: Callable[[], int]
) -> Iterator[Callable[[], object]]:
    """Gives a function that redraws a bar. Into a file, the bar is written only now and then."""
    with _bar(total, unit) as bar:
        yield lambda: bar.update(done() - bar.n)


@contextmanager
def changing_progress(
    unit: str, done_and_total: Callable[[], tuple[int, int]]
) -> Iterator[Callable[[], object]]:
    """The same for a total that is learnt on the way."""

    def redraw() -> None:
        done, total = done_and_total()
        bar.total, bar.unit_scale = total or None, total >= 10**5
        bar.update(done - bar.n)

    with _bar(None, unit) as bar:
        yield redraw


@contextmanager
def status(text: Callable[[], str]) -> Iterator[Callable[[], object]]:
    """The same for a line of text."""

    def redraw() -> None:
        bar.set_description_str(text(), refresh=False)
        bar.update()

    with _bar(None, "", "[{elapsed}] {desc}") as bar:
        yield redraw


@contextmanager
def _bar(total: int | None, unit: str, layout: str | None = None) -> Iterator["tqdm[NoReturn]"]:
    live = sys.stderr.isatty()
    with tqdm(
        total=total,
        unit=f" {unit}",
        unit_scale=(total or 10**6) >= 10**5,
        leave=False,
        bar_format=layout,
        delay=0 if live else 5,
        mininterval=0.1 if live else 5,
    ) as bar:
        _open_bars.append(bar)
        try:
            yield bar
        finally:
            _open_bars.pop()


def note(message: str) -> None:
    """Takes the line of a bar, which comes back below it when it is next redrawn."""
    for bar in _open_bars.copy():
        # tqdm.write would also draw a bar whose delay has not passed.
        if not bar.disable and bar.last_print_t >= bar.start_t + (bar.delay or 0):
            bar.clear()
    print(message, file=sys.stderr)


@contextmanager
def closing_notes(notes: Callable[[], list[str]]) -> Iterator[None]:
    """Prints the notes after the block's own, and so before an error that ends it."""
    try:
        yield
    finally:
        for line in notes():
            note(line)
