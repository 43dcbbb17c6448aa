"""How the history names those who call the service."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

from bridge.client.connection import Client
from bridge.common import names


def test_history_names_our_own_programs_and_filters(running, ctl):
    ctl("-d dimmer set 70%")
    ctl("off")
    last = ctl("history").splitlines()[-1]
    who = rf"backlightctl \(user \w+, process {os.getpid()}\), started by .+"
    assert re.fullmatch(rf"\d\d:\d\d:\d\d  panel +switched off +{who}", last)
    records = json.loads(ctl("--json -d dim* history"))
    assert {record["name"] for record in records} == {"dimmer"}
    assert list(records[-1]) == ["time", "name", "event", "cause"]
    assert records[-1]["event"].endswith("to 70%")
    running.reload("")
    assert "removed" in ctl("-d lamps history").splitlines()[-1]
    assert "no backlights" in ctl("-d nothing history", 1)


def test_another_caller_is_named_by_its_process_or_its_desktop_in_plain_text(running):
    def last_cause(client):
        client.light("panel", "TogglePower", "u", 0)
        return client.history()[-1]["cause"].partition(" (user")[0]

    assert last_cause(running.client) == Path("/proc/self/comm").read_text().strip()
    running.client.introduce("\x1b[2J\n12:00 evil (user root)" + "x" * 999)
    assert re.fullmatch(r"\[2J 12:00 evil user root x{39}", last_cause(running.client))
    for name in ("Küche", "R&D <b>", "रसोई", "台所"):
        running.client.introduce(name)
        assert last_cause(running.client) == name
    agent = Client()
    agent.call(names.ROOT_PATH, names.BRIDGE, "Attend", "sa{sb}b", "GNOME", {}, True)
    assert last_cause(agent) == "GNOME"


def test_the_history_names_what_started_a_command_and_keeps_a_long_fade_apart(running, ctl):
    command = f"{sys.executable[: -len(os.path.basename(sys.executable))]}backlightctl -q"
    script = f"{command} set 1%; {command} --fade 1h --no-wait set 90%; true"
    subprocess.run(["sh", "-ec", script], check=True)
    first, second = json.loads(ctl("--json history"))[-2:]
    assert (first["event"], second["event"]) == ("50% to 1%", "1% to 90% over 3600 s")
    assert "), started by sh" in first["cause"]
