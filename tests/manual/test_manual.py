"""The manual's examples run, its commands are valid, and its links lead somewhere."""

import binascii
import os
import re
import runpy
import shlex
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import otfs
from gnuradio.otfs import cli
from reference import burst
from support.command import otfs_command

ROOT = Path(__file__).parents[2]
PAGES = {
    str(path.relative_to(ROOT)): path.read_text(encoding="utf-8")
    for path in [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
}
# These are only parsed. They need a radio, a port, a window, a cluster, users' files or minutes.
NOT_RUN = re.compile(
    r"--radio|--udp|--gui|--scheduler|--sent|--input -|--packets \d{4}|--add-grc-path|--devices"
    r"|^(reproduce (?!--list)|bench)"
)
# What must hold after a page's examples, besides their own assertions.
PRINTED = {"docs/recordings.md": "b'hello'\n"}
CHECKS = {
    "docs/simulation.md": [
        'assert sim.Experiment.load("experiment.yml").title.startswith("Ten paths")',
        'assert sim.load_result("result.json").curves[0].x == [0, 5, 10]',
    ]
}


def fenced(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.S | re.M)


def commands(text):
    """The arguments of each call of otfs in an indented or fenced example."""
    lines = re.findall(r"^ {4,}(\S.*)", text.replace("\\\n", " "), re.M)
    for block in fenced(text.replace("\\\n", " "), "(?:sh|console)"):
        lines += block.splitlines()
    calls = (re.match(r"(?:\$ |tools/)?otfs (.*)", line) for line in lines)
    return [shlex.split(call[1], comments=True) for call in calls if call]


def save_the_files_shown(text, folder):
    for name, code in re.findall(r"Save this as `(.*?)`.*?```\w+\n(.*?)```", text, re.S):
        (folder / name).write_text(code)
    for content, name in re.findall(r'^ +echo "(.*)" > (\S+)$', text, re.M):
        (folder / name).write_text(content)
    (folder / "photo.jpg").write_bytes(bytes(range(256)) * 10)


@pytest.mark.parametrize("page", [page for page in PAGES if fenced(PAGES[page], "python")])
def test_the_python_examples_run(page, tmp_path):
    """A page's examples run one after the other, as in a notebook."""
    save_the_files_shown(PAGES[page], tmp_path)
    code = [*fenced(PAGES[page], "python"), *CHECKS.get(page, [])]
    (tmp_path / "page.py").write_text("\n".join(code), encoding="utf-8")
    command = [sys.executable, "-W", "error::RuntimeWarning", "page.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr
    if page in PRINTED:
        assert done.stdout == PRINTED[page]


@pytest.mark.parametrize("page", [page for page in PAGES if commands(PAGES[page])])
def test_the_commands_run(page, tmp_path):
    save_the_files_shown(PAGES[page], tmp_path)
    for words in commands(PAGES[page]):
        assert cli._parser(words[0]).parse_args(words).run
        if not NOT_RUN.search(" ".join(words)):
            shorter = ["--max-frames", 2, "--workers", 1] if words[0] == "sweep" else []
            environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
            otfs_command(*words, *shorter, cwd=tmp_path, env=environment)


def anchors(text):
    headings = re.findall(r"^#+ (.*)", text, re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", PAGES[page], flags=re.S)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path.read_text(encoding="utf-8")), (target, anchor)


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\]\((docs/[\w-]+\.md)", PAGES["README.md"]))
    assert linked == {page for page in PAGES if page.startswith("docs/")}


def test_every_picture_is_shown():
    text = "".join(PAGES.values())
    assert [path.name for path in ROOT.glob("docs/images/*") if path.name not in text] == []


def test_the_python_reference_is_that_of_the_code():
    page = runpy.run_path(str(ROOT / "tools/python_reference.py"))["page"]()
    assert page == PAGES["docs/python.md"], "run: tools/python tools/python_reference.py"


@pytest.mark.parametrize("code", burst.CODES)
def test_the_formats_check_values_are_right(code):
    """test_modem.py holds the transmitter to the header and the mixing of the reference."""
    link = otfs.Link.preset("vehicular").replace(code=code)

    def row(code, data, n):
        coded = otfs.make_code(code, k=8 * len(data), n=n).encode(np.unpackbits(bytearray(data)))
        starts = [np.packbits(bits[:32]).tobytes() for bits in (coded, burst.mixed(coded))]
        return f"| `{code}` |" + "".join(f" `{part.hex()}` |" for part in (data, *starts))

    header = burst.header(link, 5, 0, 0)
    payload = b"hello" + zlib.crc32(header + b"hello").to_bytes(4, "big")
    assert row(code, payload, 6496) in PAGES["docs/format.md"]
    if code == "ldpc":
        checked = header + binascii.crc_hqx(header, 0xFFFF).to_bytes(2, "big")
        assert row("conv", checked, 640) in PAGES["docs/format.md"]


def test_the_citation_names_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert citation["version"] == otfs.__version__
