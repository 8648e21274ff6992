import json
import os
import re
import subprocess
import sys

from gnuradio import gr, otfs
from gnuradio.otfs._build import GRC_DIR
from support.command import otfs_command, refusal

BLOCK_PATHS = """
from gnuradio import gr
from gnuradio.grc.core.Config import Config
print(*Config(gr.version(), prefs=gr.prefs()).block_paths, sep="\\n")
"""


def without(folder, env, *modules):
    """An environment in which these modules are not installed."""
    hiding = f"import sys; sys.modules.update(dict.fromkeys({modules!r}))"
    (folder / "sitecustomize.py").write_text(hiding)
    return env | {"PYTHONPATH": f"{folder}{os.pathsep}{env['PYTHONPATH']}"}


def test_a_sound_installation_with_its_radios(air):
    output, _ = otfs_command("doctor", "--devices", "--json", **air.settings)
    report = json.loads(output)
    assert (report["version"], report["gr_otfs"], report["ok"]) == (1, otfs.__version__, True)
    found = {finding["check"]: finding for finding in report["findings"]}
    for check in ["Python", "pybind11", "gr-otfs", "Qt", "Matplotlib", "ZeroMQ", "Dask", "UHD"]:
        assert (found[check]["status"], found[check]["fix"]) == ("ok", None)
    assert gr.version() in found["GNU Radio"]["detail"]
    assert found["instruction set"]["detail"].startswith(otfs.active_instruction_set())
    assert found["SoapySDR"]["detail"] == "modules: HackRF, virtual"
    devices = [finding["detail"] for finding in report["findings"] if finding["check"] == "device"]
    assert any(
        re.match("soapy: .*driver=hackrf,.*serial=0+123456789abcdef", one) for one in devices
    )
    assert any(re.match("uhd: .*driver=virtual_usrp", device) for device in devices)


def test_a_new_user_follows_the_fix_and_needs_no_optional_part(air, tmp_path):
    env = {name: value for name, value in air.env.items() if not name.startswith(("GR", "XDG"))}
    optional = ["pyqtgraph", "matplotlib", "zmq", "distributed", "gnuradio.uhd"]
    env = without(tmp_path, env | {"HOME": str(tmp_path)}, *optional)
    settings = {"prefix": air.prefix, "env": env}

    before, log = otfs_command("doctor", status=1, **settings)
    assert re.search("FAULT +GRC blocks .*\n +fix: otfs doctor --add-grc-path", before.decode())
    assert "1 fault" in log
    assert not list(tmp_path.rglob("config.conf"))

    # The loader names every library that it starts: no radio's module may be among them.
    settings["env"] = env | {"LD_DEBUG": "files"}
    after, log = otfs_command("doctor", "--add-grc-path", **settings)
    assert "libSoapySDR" in log
    assert "libvirtual" not in log
    assert re.search("absent +Dask +distributed not installed\n.*python3-distr", after.decode())
    assert len(re.findall(b"^absent", after, re.MULTILINE)) == len(optional)
    searched = subprocess.check_output([sys.executable, "-c", BLOCK_PATHS], env=env, text=True)
    assert str(GRC_DIR) in searched.splitlines()


def test_a_command_that_lacks_a_library_points_to_the_doctor(tmp_path):
    log = refusal("loopback", status=1, env=without(tmp_path, os.environ, "tqdm"))
    assert "tqdm" in log
    assert "otfs doctor" in log
