"""Each fault is really caused, in a copy of the installation or in its surroundings."""

import json
import os
import re
import subprocess
import sys
import venv
from pathlib import Path

import pytest
from gnuradio import gr
from gnuradio.otfs import _build, _native, _native_blocks
from support.command import otfs_command

PACKAGE = Path(_build.__file__).parent
NATIVE, BLOCKS = (Path(module.__file__).name for module in (_native, _native_blocks))


class Installation:
    """Links to the real package, any of which can become a changed copy."""

    def __init__(self, site):
        self.site, self.package = site, site / "gnuradio" / "otfs"
        self.package.mkdir(parents=True)
        for path in PACKAGE.iterdir():
            if path.name != "__pycache__":
                (self.package / path.name).symlink_to(path)
        self.env = os.environ | {"PYTHONPATH": str(site)}

    def change(self, name, pattern, replacement):
        path = self.package / name
        changed, count = re.subn(pattern, replacement, path.read_bytes())
        assert count
        path.unlink()
        path.write_bytes(changed)

    def built_with(self, **values):
        for name, value in values.items():
            self.change("_build.py", f"{name} = .*".encode(), f"{name} = {value!r}".encode())

    def run(self, *words, python=sys.executable):
        return subprocess.run([python, *words], env=self.env, capture_output=True, text=True)

    def explanation(self, name="Link", **settings):
        done = self.run("-c", f"from gnuradio import otfs; otfs.{name}", **settings)
        assert done.returncode == 1
        _, found, text = done.stderr.partition("ImportError: gr-otfs cannot be imported:\n")
        assert found, done.stderr
        assert text.count("FAULT") == text.count("fix: ") >= 1
        return text


@pytest.fixture
def copy(tmp_path):
    return Installation(tmp_path)


def test_another_python(copy):
    copy.built_with(PYTHON_VERSION="3.2.1")
    (copy.package / NATIVE).rename(copy.package / "_native.cpython-32-x86_64-linux-gnu.so")
    text = copy.explanation()
    assert f"at {sys.executable}, but gr-otfs was built for 3.2.1" in text
    assert "build gr-otfs again" in text


def test_another_gnu_radio(copy):
    copy.built_with(GNURADIO_VERSION="3.10.0.0")
    assert re.search(
        f"this is {gr.version()} .* built against 3.10.0.0", copy.explanation("receiver")
    )


def test_a_patch_release_of_gnu_radio_and_a_compatible_pybind11_are_no_fault(copy):
    release = ".".join(_build.GNURADIO_VERSION.split(".")[:3])
    copy.built_with(GNURADIO_VERSION=f"{release}.99", PYBIND11_VERSION="2.99.0")
    done = copy.run("-c", "from gnuradio import otfs; otfs.receiver; print(otfs.__path__[0])")
    assert done.stdout.strip() == str(copy.package), done.stderr


def test_another_pybind11_is_explained_in_the_same_words_by_the_doctor(copy):
    for module in (NATIVE, BLOCKS):
        copy.change(module, rb"__pybind11_internals_v\d", b"__pybind11_internals_v0")
    # The premise: this is the fault that users meet.
    bare = copy.run("-c", "import gnuradio.otfs._native_blocks")
    assert "unknown base type" in bare.stderr
    text = copy.explanation("receiver")
    output, _ = otfs_command("doctor", "--json", status=1, env=copy.env)
    report = json.loads(output)
    (fault,) = (finding for finding in report["findings"] if finding["status"] == "fault")
    assert not report["ok"]
    assert fault["check"] == "pybind11"
    assert "(ABI v0_" in fault["detail"]
    assert fault["detail"] in text
    assert fault["fix"] in text
    assert "UHD" in [finding["check"] for finding in report["findings"]]


def test_a_missing_library(copy):
    copy.change(NATIVE, rb"libgnuradio-otfs-kernels\.so", b"libgnuradio-gone-kernels.so")
    text = copy.explanation()
    assert re.search(r"the library libgnuradio-gone-kernels\.so\S* is not found\n.*ldconfig", text)


def test_a_missing_compiled_module(copy):
    (copy.package / NATIVE).unlink()
    assert "has no _native for this Python" in copy.explanation()


def test_a_broken_dependency(copy):
    (copy.site / "scipy.py").write_text("raise ValueError('numpy.dtype size changed')")
    text = copy.explanation()
    assert re.search(r"SciPy +does not load: numpy.dtype size changed\n.*python3-scipy", text)


def test_numpy_2_under_an_old_pybind11(copy):
    copy.built_with(PYBIND11_VERSION="2.10.3")
    (copy.site / "sitecustomize.py").write_text("import numpy; numpy.__version__ = '2.1.0'")
    assert re.search(r"NumPy +2.1.0 .* too new .*\n.*pip uninstall numpy", copy.explanation())


def test_a_venv_that_hides_gnu_radio(copy):
    venv.create(copy.site / "venv", symlinks=True)
    python = copy.site / "venv" / "bin" / "python"
    assert "--system-site-packages" in copy.explanation(python=python)
    # The command as CMake and pip install it.
    script = copy.site / "otfs"
    script.write_text("import sys\nfrom gnuradio.otfs.cli import main\nsys.exit(main())")
    doctor = copy.run(script, "doctor", python=python)
    assert doctor.returncode == 1
    assert re.search("FAULT +GNU Radio +not installed\n.*--system-site-packages", doctor.stdout)
    assert doctor.stderr == "otfs doctor: 1 fault\n"


def test_a_missing_module_of_blocks(copy):
    (copy.package / BLOCKS).unlink()
    assert "has no _native_blocks for this Python" in copy.explanation("transmitter")


def test_an_import_never_ends_a_program_whatever_its_name(copy):
    (copy.package / NATIVE).unlink()
    script = copy.site / "otfs"
    script.write_text(
        "try:\n    from gnuradio.otfs import Link\nexcept ImportError:\n    print('on')"
    )
    done = copy.run(script, "doctor")
    assert (done.returncode, done.stdout) == (0, "on\n")


def test_any_other_command_explains_itself_without_a_traceback():
    output, log = otfs_command("loopback", status=1, env=os.environ | {"OTFS_SIMD": "mmx"})
    assert output == b""
    assert re.search("instruction set .*'mmx'.*portable.*\n.*unset OTFS_SIMD", log)
