"""The debug log, and how it is switched."""

import logging
import os
import re
import subprocess
import sys

import pytest

from bridge.client.connection import ServiceError
from bridge.common import names
from tests.support.waiting import until

MONITOR = '[backlight.desk]\nchip = "monitor"\nbus = "sim"\nedid = "DEL-A0EC-7XK4M13"\n'


def test_the_log_level_is_switched_over_dbus(running, caplog):
    def call(member, signature, *body):
        where = names.LOG_CONTROL_PATH, names.PROPERTIES
        return running.client.call(*where, member, signature, names.LOG_CONTROL, *body)

    caplog.handler.setLevel(logging.DEBUG)
    running.set(10)
    assert (call("Get", "ss", "LogLevel"), "write 00" in caplog.text) == (("s", "info"), False)
    try:
        call("Set", "ssv", "LogLevel", ("s", "debug"))
        running.set(255)
        assert re.search(r"panel: sim panel 0x2c: write 00 ff -> ok, [\d.]+ ms", caplog.text)
        assert "% to 100%: " in caplog.text
        for name, value in (("LogLevel", ("s", "loud")), ("LogLevel", ("u", 7))):
            with pytest.raises(ServiceError, match=r"LogLevel is|no log level"):
                call("Set", "ssv", name, value)
        assert call("GetAll", "s")["LogLevel"] == ("s", "debug")
    finally:
        logging.getLogger("bridge").setLevel(logging.NOTSET)


def test_serve_debug_logs_with_priorities(bus, tmp_path):
    (tmp_path / "config").write_text(MONITOR)
    command = [sys.executable, "-m", "bridge", "serve", "--no-hardware", "--debug"]
    command += ["--config", tmp_path / "config", "--state-dir", tmp_path]
    with (tmp_path / "log").open("w") as log:
        service = subprocess.Popen(command, stderr=log, env=os.environ | {"JOURNAL_STREAM": "1:1"})
    try:
        until(lambda: "<7>desk: found at 50%" in (tmp_path / "log").read_text())
    finally:
        service.terminate()
        service.wait()
    lines = (tmp_path / "log").read_text().splitlines()
    assert {line[:3] for line in lines} == {"<4>", "<6>", "<7>"}
