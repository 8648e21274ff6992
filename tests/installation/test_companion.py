import os
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio.otfs._build import GRC_DIR
from gnuradio.otfs.installation import companion


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("", "[grc]\nlocal_blocks_path = /system:/new\n"),
        ("[log]\na = b", "[log]\na = b\n[grc]\nlocal_blocks_path = /system:/new\n"),
        ("[GRC] # me\r\na=b\r\n", "[GRC] # me\r\nlocal_blocks_path = /system:/new\r\na=b\r\n"),
        ("[grc]\nlocal_blocks_path =\na=b\n", "[grc]\nlocal_blocks_path =/new\na=b\n"),
        ("[grc]\r\nLocal_Blocks_Path=/a b # c\r\n", "[grc]\r\nLocal_Blocks_Path=/a b:/new # c\r\n"),
        ("[grc]\nlocal_blocks_path = /new:/a\n", "[grc]\nlocal_blocks_path = /new:/a\n"),
        (
            "[grc]\n#local_blocks_path = /a\n[x]\nlocal_blocks_path = /b\n",
            "[grc]\nlocal_blocks_path = /system:/new\n#local_blocks_path = /a\n"
            "[x]\nlocal_blocks_path = /b\n",
        ),
    ],
)
def test_the_path_is_added_and_all_else_is_kept(before, after):
    assert companion.with_block_path(before, "/new", inherited="/system") == after
    assert companion.with_block_path(after, "/new", inherited="/system") == after


def test_a_folder_that_the_file_cannot_hold_is_refused(monkeypatch, tmp_path):
    monkeypatch.setattr(companion, "GRC_DIR", Path("/opt/c#/blocks"))
    monkeypatch.setattr(companion, "_user_configuration", lambda: tmp_path / "config.conf")
    with pytest.raises(RuntimeError, match="cannot hold '/opt/c#/blocks'"):
        companion.add_block_path()
    assert not list(tmp_path.iterdir())


def test_a_second_copy_of_the_blocks_is_named(monkeypatch, tmp_path):
    (tmp_path / "old").mkdir()
    (tmp_path / "old" / "otfs_receiver.block.yml").touch()
    monkeypatch.setenv("GRC_BLOCKS_PATH", f"{GRC_DIR}:{tmp_path}")
    blocks = companion.check_companion()[0]
    assert blocks.status == "note"
    assert str(tmp_path / "old") in blocks.detail


def test_gnu_radio_reads_the_setting_from_a_linked_file_that_stays_linked(tmp_path):
    env = {name: value for name, value in os.environ.items() if not name.startswith(("GR", "XDG"))}
    env["HOME"] = str(tmp_path)

    def output(*command):
        return subprocess.check_output(command, env=env, text=True)

    mine = tmp_path / "dotfile"
    mine.write_bytes(b"# caf\xe9\n[grc]\nlocal_blocks_path = /mine\n")
    mine.chmod(0o600)
    folder = Path(output("gnuradio-config-info", "--userprefsdir").strip())
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.conf").symlink_to(mine)
    output(sys.executable, "-c", f"import {companion.__name__} as c; c.add_block_path()")
    assert f"local_blocks_path = /mine:{GRC_DIR}\n" in output("gnuradio-config-info", "--prefs")
    assert mine.read_bytes() == b"# caf\xe9\n[grc]\nlocal_blocks_path = /mine:%s\n" % bytes(GRC_DIR)
    assert mine.stat().st_mode & 0o777 == 0o600


@pytest.fixture
def package_link(monkeypatch, tmp_path):
    """Where the link goes, for a user with an empty home."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("PYTHONUSERBASE", raising=False)
    series = f"python{sys.version_info.major}.{sys.version_info.minor}"
    return tmp_path / ".local" / "lib" / series / "site-packages" / "gnuradio" / "otfs"


def test_grcs_python_imports_the_package_through_a_link_that_replaces_a_stale_one(package_link):
    package_link.parent.mkdir(parents=True)
    package_link.symlink_to("/an/uninstalled/copy")
    assert companion.check_companion()[1].status == "note"
    assert str(package_link) in companion.link_package()
    script = "from gnuradio import otfs; print(otfs.__file__, otfs.Link.preset('fast'))"
    assert bytes(package_link) in subprocess.check_output([sys.executable, "-BE", "-c", script])
    assert companion.check_companion()[1].status == "ok"
    assert companion.link_package() is None


def test_a_package_in_the_links_place_is_kept(package_link):
    package_link.mkdir(parents=True)
    (package_link / "__init__.py").touch()
    with pytest.raises(RuntimeError, match="is another gr-otfs"):
        companion.link_package()
    assert (package_link / "__init__.py").exists()
