"""`backlight-bridge serve` as a process of its own, with a stand-in for systemd's socket."""

import json
import os
import re
import resource
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from bridge.client.connection import Client, ServiceError
from bridge.common import names
from tests.support.running import FOUR_CHIPS
from tests.support.waiting import until


@pytest.fixture
def start(bus, tmp_path):
    config, processes = tmp_path / "config.toml", []
    config.write_text(FOUR_CHIPS)
    command = [
        sys.executable,
        "-m",
        "bridge",
        "serve",
        "--no-hardware",
        "--config",
        config,
        "--state-dir",
        tmp_path,
    ]
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(bus.folder / "notify"))
        manager.settimeout(30)

        def start(ready=True, **environment):
            environment = (
                os.environ
                | environment
                | ({"NOTIFY_SOCKET": manager.getsockname()} if ready else {})
            )
            processes.append(
                subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True)
            )
            if ready:
                assert manager.recv(100) == b"READY=1"
            return processes[-1]

        start.manager = manager
        yield start
    for process in processes:
        process.kill()
        print(process.communicate()[1])


def test_the_level_survives_sigkill_without_a_save_for_each_step(start, tmp_path):
    process, client, state = start(), Client(), tmp_path / "state.json"
    saved = set()

    def level_on_disk():
        if state.exists():
            saved.add(json.loads(state.read_text())["backlights"]["panel"]["level"])
        return saved

    for level in range(1, 101):
        client.light("panel", "SetBrightness", "uu", level, 0)
        level_on_disk()
    until(lambda: 100 in level_on_disk())
    assert len(saved) < 10
    process.kill()
    process.wait()
    start()
    assert client.backlights()[0]["Brightness"] == 100


def test_watchdog_sighup_and_sigterm(start, tmp_path):
    process = start(WATCHDOG_USEC="100000")
    assert [start.manager.recv(100) for _ in range(3)] == [b"WATCHDOG=1"] * 3
    start.manager.close()
    (tmp_path / "config.toml").write_text(FOUR_CHIPS.replace("panel", "front"))
    process.send_signal(signal.SIGHUP)
    until(lambda: Client().backlights()[0]["Name"] == "front")
    process.terminate()
    assert process.wait(30) == 0


def test_a_second_service_touches_no_chip(start):
    start()
    second = start(ready=False)
    assert (second.stderr.read(), second.wait()) == (
        "backlight-bridge: the service is already running; stop it first\n",
        1,
    )


def test_without_a_bus_it_fails_by_hand_but_lights_the_panel_under_systemd(start):
    nowhere = {"DBUS_SYSTEM_BUS_ADDRESS": "unix:path=/nonexistent"}
    by_hand = start(ready=False, **nowhere)
    assert by_hand.stderr.read().startswith("backlight-bridge: cannot reach the system bus")
    assert by_hand.wait() == 1
    supervised = start(**nowhere)
    supervised.terminate()
    assert "panel: isl97671 at 0x2c" in supervised.stderr.read()


def test_a_huge_message_is_refused_unparsed_under_a_cap_on_memory(start):
    process, client = start(), Client()

    def memory(field):
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int(re.search(rf"{field}:\s+(\d+)", status)[1]) * 1024

    def attend(count):
        keys = {f"{number:063}": True for number in range(count)}
        client.call(names.ROOT_PATH, names.BRIDGE, "Attend", "sa{sb}b", "GNOME", keys, False)

    attend(256)
    peak, cap = memory("VmHWM"), memory("VmData") + 8 * 2**20
    resource.prlimit(process.pid, resource.RLIMIT_DATA, (cap, cap))
    for huge in (
        lambda: attend(500),
        lambda: attend(230_000),  # 16 MB
        lambda: client.call("/a" * 2**20, names.BRIDGE, "Leave"),
    ):
        with pytest.raises(ServiceError, match="32768 bytes long at most"):
            huge()
    client.light("panel", "SetBrightness", "uu", 7, 0)
    assert memory("VmHWM") < peak + 2 * 2**20
