import sys

from gnuradio.otfs.cli import display


def as_a_terminal_shows(line):
    shown = ""
    for part in line.split("\r"):
        shown = part + shown[len(part) :]
    return shown.rstrip()


def test_a_note_has_its_line_to_itself_on_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with display.progress(10, "packets", lambda: 3):
        display.note("whole")
    first_line = capsys.readouterr().err.split("\n")[0]
    assert "packets" in first_line
    assert as_a_terminal_shows(first_line) == "whole"


def test_a_note_brings_no_bar_into_a_short_log(capsys):
    with display.progress(10, "packets", lambda: 3):
        display.note("whole")
    assert capsys.readouterr().err == "whole\n"
