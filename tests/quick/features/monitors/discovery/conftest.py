"""A sysfs tree that is made as each GPU's driver makes it."""

import asyncio

import pytest

from bridge.config import config
from bridge.features.monitors.discovery import bus_edid, finder
from bridge.linux import drm, topology, ubacklight
from bridge.linux.topology import Adapter
from tests.support.edid import block


class Sysfs:
    def __init__(self, root):
        self.root, self.adapters, self.saved = root, [], {}
        self.edids, self.read = {}, []  # what 0x50 holds on a bus, and where it was read
        self.loop = asyncio.new_event_loop()
        self.finder = finder.Finder(self.loop, self.loop.stop)

    def bus(self, name, parent=None, gpu=0, **fields):
        parent = parent or self.root / f"gpu{gpu}"
        self.adapters.append(Adapter(len(self.adapters), name, str(parent), **fields))
        return self.adapters[-1]

    def plug(self, name, edid=None, child=False, link=False, **fields):
        folder = self.root / f"gpu0/drm/card0/card0-{name}"
        if not folder.exists():
            folder.mkdir(parents=True)
            (drm.CLASS / folder.name).symlink_to(folder)
        (folder / "status").write_text("disconnected" if edid == b"" else "connected")
        (folder / "edid").write_bytes(block() if edid is None else edid)
        if link:
            (folder / "ddc").symlink_to(self.root / f"gpu0/i2c-{self.bus(f'ddc {name}').number}")
        if child:
            self.bus(f"AUX {name}", folder, **fields)

    def read_edid(self, adapter):
        self.read.append(adapter.name)
        return self.edids.get(adapter.number)

    def status(self, name, status):
        (drm.CLASS / f"card0-{name}" / "status").write_text(status)

    def plan(self, text):
        """Names and their buses, and the problems. `interim` is the plan before any search."""
        parsed = config.parse(text.encode())
        self.finder.search_again()
        planned, problems = self.finder.plan(parsed, self.adapters, self.saved)
        self.interim = {monitor.settings.name: monitor.adapter.name for monitor in planned}
        while self.finder.searching:
            self.loop.run_forever()
            planned, problems = self.finder.plan(parsed, self.adapters, self.saved)
        self.saved |= {monitor.state_key: monitor.settings.name for monitor in planned}
        return {monitor.settings.name: monitor.adapter.name for monitor in planned}, list(
            map(str, problems)
        )


@pytest.fixture
def sysfs(tmp_path, monkeypatch):
    monkeypatch.setattr(finder, "SEARCHES_AFTER_S", (0,))
    tree = Sysfs(tmp_path)
    (tmp_path / "class").mkdir()
    monkeypatch.setattr(drm, "CLASS", tmp_path / "class")
    monkeypatch.setattr(ubacklight, "CLASS", tmp_path / "none")
    monkeypatch.setattr(bus_edid, "read_edid", tree.read_edid)
    monkeypatch.setattr(bus_edid, "reads_zeros", lambda adapter: False)
    monkeypatch.setattr(topology, "scan", lambda: tree.adapters)
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path))
    yield tree
    tree.loop.close()
