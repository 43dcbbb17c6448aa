import os
import subprocess
import sys


def test_the_service_loads_no_glib_where_pygobject_is_installed(tmp_path):
    (tmp_path / "gi.py").write_text("raise SystemExit('GLib was loaded')")
    variables = {"PYTHONPATH": str(tmp_path), "BACKLIGHT_BRIDGE_DBUS": "next"}
    command = [sys.executable, "-m", "bridge", "serve", "--config", tmp_path / "absent"]
    result = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    assert result.stderr == f"backlight-bridge: {tmp_path}/absent: no such file\n"


def test_a_module_that_the_service_puts_off_still_works_when_it_is_used(tmp_path):
    code = """
import atexit, sys
from bridge.commands import entry

@atexit.register
def use():
    import tempfile
    print("random" in sys.modules, tempfile.gettempdir(), "random" in sys.modules)

entry.backlight_bridge()"""
    command = [sys.executable, "-c", code, "serve", "--config", tmp_path / "absent"]
    variables = {"TMPDIR": str(tmp_path), "BACKLIGHT_BRIDGE_DBUS": "next"}
    result = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    assert result.stdout == f"False {tmp_path} True\n"
