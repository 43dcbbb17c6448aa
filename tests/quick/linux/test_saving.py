"""A disk that cannot be written. The guest has a root that is really read-only."""

import json

from tests.support.waiting import until


def test_a_save_that_failed_is_shown_and_made_once_the_disk_works(
    serve, ctl, bridge, tmp_path, monkeypatch
):
    monkeypatch.setattr("bridge.light.saving.SAVE_AFTER_S", 0.01)
    monkeypatch.setattr("bridge.light.saving._SAVE_AGAIN_S", 0.05)
    obstacle = tmp_path / "state.json"
    obstacle.mkdir()
    running = serve()
    running.set(77)
    until(lambda: "levels are not saved" in ctl("status"))
    assert str(tmp_path) in running.client.about()["Unsaved"]
    obstacle.rmdir()
    until(lambda: "not saved" not in ctl("status"))
    state = tmp_path / "state.json"
    until(lambda: json.loads(state.read_text())["backlights"]["panel"]["level"] == 77)
