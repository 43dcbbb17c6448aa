"""Commands that run at the same time lose no edit."""

import subprocess
import sys

from bridge.config import config

NAMES = [f"b{number}" for number in range(6)]


def at_once(path, lines):
    commands = [[sys.executable, "-m", "bridge", *line.split(), "--config", path] for line in lines]
    processes = [subprocess.Popen(command, stdout=subprocess.DEVNULL) for command in commands]
    assert [process.wait() for process in processes] == [0] * len(lines)
    found = config.load(path)
    assert found.problems == ()
    return found.backlights


def test_six_at_once_are_all_kept(tmp_path):
    path = tmp_path / "config.toml"
    path.write_text("# padding, which makes each edit slow enough to overlap\n" * 300)
    added = at_once(path, [f"add isl97671 sim --name {name}" for name in NAMES])
    assert sorted(added) == NAMES
    changed = at_once(path, [f"config {name} step=7" for name in NAMES])
    assert [entry.step for entry in changed.values()] == [7] * 6
    renamed = at_once(path, [f"rename {name} new-{name}" for name in NAMES])
    assert sorted(renamed) == [f"new-{name}" for name in NAMES]
    assert at_once(path, [f"remove new-{name}" for name in NAMES]) == {}
    assert [file.name for file in tmp_path.iterdir()] == ["config.toml"]
