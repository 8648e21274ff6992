"""Whether GNU Radio Companion finds the blocks and the module, and the setting that helps it."""

from __future__ import annotations

import os
import re
import shutil
from pathlib import Path

from .._build import GRC_DIR
from ..core.outputs import output_file
from .essentials import PACKAGE_DIR, output_of
from .findings import Finding, import_error, why_not

_SECTION, _KEY = "grc", "local_blocks_path"
_OVERRIDE = "GR_CONF_GRC_LOCAL_BLOCKS_PATH"
_ADD_PATH = "otfs doctor --add-grc-path"
_ONE_BLOCK = "otfs_receiver.block.yml"


def _searched_folders() -> list[Path]:
    from gnuradio import gr
    from gnuradio.grc.core.Config import Config

    return [Path(path).resolve() for path in Config(gr.version(), prefs=gr.prefs()).block_paths]


def _blocks() -> Finding:
    if not (GRC_DIR / _ONE_BLOCK).is_file():
        return Finding("GRC blocks", "fault", f"not in {GRC_DIR}", "install gr-otfs again")
    # GRC searches subfolders too, and the last definition of a block wins.
    copies = [
        path.parent.resolve() for folder in _searched_folders() for path in folder.rglob(_ONE_BLOCK)
    ]
    if GRC_DIR not in copies:
        fix = _ADD_PATH
        if _OVERRIDE in os.environ:
            fix = f"unset {_OVERRIDE}, which overrides the configuration, and run {fix}"
        return Finding("GRC blocks", "fault", f"GRC does not search {GRC_DIR}", fix)
    if others := sorted({str(folder) for folder in copies if folder != GRC_DIR}):
        detail = f"in {GRC_DIR}, but GRC finds another copy in {', '.join(others)}"
        return Finding("GRC blocks", "note", detail, "uninstall the copy that you do not use")
    return Finding("GRC blocks", "ok", f"in {GRC_DIR}")


def _companions_interpreter() -> list[str]:
    """GRC has an interpreter of its own, which knows no venv and no private prefix."""
    script = shutil.which("gnuradio-companion")
    if script is None:
        return []
    with open(script, "rb") as file:
        first_line = os.fsdecode(file.readline(4096))
    if not first_line.startswith("#!") or "python" not in first_line:
        return []
    # PYTHONPATH is ignored, because the otfs command may have set it for itself.
    return [*first_line[2:].split(), "-E"]


def _package_found_by(interpreter: list[str]) -> Path | None:
    probe = "from importlib.util import find_spec; print(find_spec('gnuradio.otfs').origin or '')"
    origin = output_of(*interpreter, "-c", probe)
    return Path(origin).parent.resolve() if origin else None


def _companions_python() -> list[Finding]:
    if not (interpreter := _companions_interpreter()):
        return []
    package = _package_found_by(interpreter)
    if package == PACKAGE_DIR.resolve():
        return [Finding("GRC's Python", "ok", "finds gr-otfs")]
    finds = f"another gr-otfs, in {package}" if package else "no gr-otfs"
    fix = f"{_ADD_PATH}, and if this note stays, uninstall that one" if package else _ADD_PATH
    return [Finding("GRC's Python", "note", f"by itself finds {finds}", fix)]


def check_companion() -> list[Finding]:
    module = "gnuradio.grc.core.Config"
    if error := import_error(module):
        fix = "to edit flowgraphs, install a GNU Radio that has GNU Radio Companion"
        return [Finding("GRC blocks", "absent", f"GRC {why_not(module, error)}", fix)]
    return [_blocks(), *_companions_python()]


def _user_configuration() -> Path:
    """GNU Radio names the folder: ~/.gnuradio at first, and ~/.config/gnuradio in later 3.10s."""
    from gnuradio import gr

    folder = gr.paths.userconf() if hasattr(gr, "paths") else gr.userconf_path()
    return Path(folder, "config.conf")


def with_block_path(configuration: str, folder: str, inherited: str = "") -> str:
    """The text of a configuration with `folder` added, and every other character kept.

    GNU Radio's own `prefs.save()` would drop the comments, and freeze the system's settings.
    `inherited` is the system's value, which a new key would otherwise hide.
    """

    def extended(value: str) -> str:
        folders = [*filter(None, value.split(os.pathsep))]
        return value if folder in folders else os.pathsep.join([*folders, folder])

    lines = configuration.split("\n")
    end = "\r" if "\r\n" in configuration else ""
    section, heading, setting = "", None, None
    for index, line in enumerate(lines):
        if match := re.match(r"\s*\[(.*?)\]", line):
            section = match[1].lower()
            heading = index if section == _SECTION else heading
        elif section == _SECTION and (
            match := re.fullmatch(rf"(?i)(\s*{_KEY}\s*=[ \t]*)([^#]*?)(\s*(?:#.*)?)", line)
        ):
            setting = index, match
    new_line = f"{_KEY} = {extended(inherited)}{end}"
    if setting:
        index, match = setting
        lines[index] = match[1] + extended(match[2]) + match[3]
    elif heading is not None:
        lines.insert(heading + 1, new_line)
    else:
        lines[-1:] = [*filter(None, lines[-1:]), f"[{_SECTION}]{end}", new_line, ""]
    return "\n".join(lines)


def add_block_path() -> str:
    """Has GRC search the blocks' folder from now on. Returns what was done, in words."""
    from gnuradio import gr

    folder = str(GRC_DIR)
    if re.search(f"[#\n{os.pathsep}]", folder):
        raise RuntimeError(
            f"GNU Radio's configuration cannot hold {folder!r}: "
            f"install gr-otfs in a folder without # or {os.pathsep} in its name"
        )
    # Resolved, so that a link into someone's dotfiles stays a link.
    path = _user_configuration().resolve()
    before = os.fsdecode(path.read_bytes()) if path.exists() else ""
    current = gr.prefs().get_string(_SECTION, _KEY, "")
    after = with_block_path(before, folder, "" if _OVERRIDE in os.environ else current)
    if after == before:
        return f"{path} already names {folder}"
    path.parent.mkdir(parents=True, exist_ok=True)
    with output_file(path) as file:
        file.write(os.fsencode(after))
    # This process read the file at its start.
    gr.prefs().set_string(_SECTION, _KEY, os.pathsep.join(filter(None, [current, folder])))
    return f"added {folder} to {_KEY} in {path}"


def link_package() -> str | None:
    """Has GRC's Python find this package, unless it does already. Returns what was done.

    A link among the user's own packages shows it this package alone. A path to the whole venv
    would put all else that is installed there before the system's packages.
    """
    interpreter, package = _companions_interpreter(), PACKAGE_DIR.resolve()
    if not interpreter or _package_found_by(interpreter) == package:
        return None
    probe = "import site; print(site.getusersitepackages() if site.ENABLE_USER_SITE else '')"
    if not (user_site := output_of(*interpreter, "-c", probe)):
        raise RuntimeError(f"{' '.join(interpreter[:-1])} reads no packages of the user's")
    link = Path(user_site, "gnuradio", "otfs")
    if link.is_symlink():
        link.unlink()
    elif link.exists():
        raise RuntimeError(f"{link} is another gr-otfs")
    link.parent.mkdir(parents=True, exist_ok=True)
    link.symlink_to(package, target_is_directory=True)
    return f"{link} now links to {package}"
