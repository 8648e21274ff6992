"""Uses an installed gr-otfs as its user would, for tools/check-install.

    examine.py OTFS_COMMAND FOLDER

Everything that gets loaded must lie in FOLDER. It runs on GRC's own Python, in an empty folder.
"""

import json
import subprocess
import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
PACKETS = 5

GRC_BLOCKS = """
from gnuradio import gr
from gnuradio.grc.core.platform import Platform
grc = Platform(name="check", prefs=gr.prefs(), version=gr.version(), version_parts=(3, 10, 0))
grc.build_library()
for key, block in grc.block_classes.items():
    if key.startswith("otfs_"):
        print(block.loaded_from)
"""
LOADED_FILES = """
from gnuradio import otfs
assert otfs.receiver
print(otfs.__file__, otfs._build.DATA_DIR, sep="\\n")
for line in open("/proc/self/maps"):
    if "libgnuradio-otfs" in line or "otfs/_native" in line:
        print(line.split(maxsplit=5)[5].strip())
"""


def output_of(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, f"{command} failed:\n{done.stdout}{done.stderr}"
    return done.stdout


def paths_inside(folder, script):
    paths = [Path(line).resolve() for line in output_of(sys.executable, "-c", script).splitlines()]
    strays = [str(path) for path in paths if not path.is_relative_to(folder)]
    assert not strays, f"loaded from outside {folder}: {strays}"
    return paths


def check_loopback(otfs):
    counts = json.loads(output_of(otfs, "loopback", "--packets", str(PACKETS), "--json"))
    assert (counts["delivered"], counts["wrong"]) == (PACKETS, 0), counts


def check_grc_blocks(folder):
    found = {path.name for path in paths_inside(folder, GRC_BLOCKS)}
    wanted = {path.name for path in (CHECKOUT / "grc").glob("*.block.yml")}
    assert found == wanted, f"GRC and the source differ in {sorted(found ^ wanted)}"
    return len(found)


def check_package(folder):
    """Every module and data file is there, and the compiled parts are the installed ones."""
    module, data, *libraries = paths_inside(folder, LOADED_FILES)
    assert len(set(libraries)) == 4, libraries
    for source, installed, pattern in [
        (CHECKOUT / "python" / "otfs", module.parent, "*.py"),
        (CHECKOUT / "gr-otfs", data, "*.*"),
    ]:
        names = [path.relative_to(source) for path in source.rglob(pattern)]
        missing = [
            name for name in names if name.suffix != ".pyc" and not (installed / name).exists()
        ]
        assert names
        assert not missing, f"{installed} lacks {missing}"


def check_flowgraph(otfs):
    output_of(otfs, "examples", "loopback")
    output_of("grcc", "-o", ".", "loopback.grc")
    printed = output_of(sys.executable, "loopback.py", "--packets", str(PACKETS))
    assert printed.count("snr_db") == PACKETS, printed


def main(otfs, folder):
    folder = Path(folder).resolve()
    check_loopback(otfs)
    blocks = check_grc_blocks(folder)
    check_package(folder)
    check_flowgraph(otfs)
    output_of(otfs, "doctor")
    print(f"  otfs loopback, otfs doctor and loopback.grc ran, and GRC finds {blocks} blocks")


if __name__ == "__main__":
    main(*sys.argv[1:])
