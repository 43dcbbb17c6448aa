"""What a power cut leaves of the configuration, and the last good copy."""

import pytest

from bridge.common import names
from tests.support.waiting import until

GOOD = '[backlight.panel]\nchip = "isl97671"\nbus = "sim"\nmax_output = 40\n'
LAST_LINE = "max_output = 40\n"


@pytest.mark.parametrize(
    "damaged", ["", "\0" * len(GOOD), "\0" * 4096, GOOD.replace(LAST_LINE, "\0" * len(LAST_LINE))]
)
def test_the_last_good_copy_outlasts_a_power_cut(serve, tmp_path, damaged):
    serve(GOOD).stop()
    copy = (tmp_path / "last-good.toml").read_bytes()
    for _ in range(2):
        running = serve(damaged)
        running.set(1000)
        assert running.chip().light == 0.4
        [problem] = running.client.problems()
        assert "power cut" in problem
        running.stop()
        assert (tmp_path / "last-good.toml").read_bytes() == copy


def test_a_reload_accepts_an_empty_file(serve):
    running = serve(GOOD)
    running.reload("")
    running.stop()
    client = serve("").client
    assert (client.backlights(), client.problems()) == ([], [])


def test_an_edit_of_an_emptied_file_does_not_replace_the_good_copy(
    serve, bridge, tmp_path, monkeypatch
):
    serve(GOOD).stop()
    running = serve("")
    monkeypatch.setattr(names, "CONFIG_FILE", str(running.config_file))
    monkeypatch.setattr(names, "STATE_DIR", str(tmp_path))
    assert "sudo cp" in bridge("config hotkeys=off", 1)
    assert running.facts()["State"] == "ok"


def test_removing_the_last_entry_is_not_taken_for_damage(serve, bridge, tmp_path):
    serve(GOOD).stop()
    bridge(["remove", "--config", tmp_path / "config.toml", "panel"])
    client = serve((tmp_path / "config.toml").read_text()).client
    assert (client.backlights(), client.problems()) == ([], [])


def test_the_copy_is_private_even_if_an_earlier_release_wrote_it(serve, tmp_path):
    copy = tmp_path / "last-good.toml"
    serve(GOOD).stop()
    assert copy.stat().st_mode & 0o777 == 0o600
    copy.chmod(0o644)
    serve(GOOD)
    until(lambda: copy.stat().st_mode & 0o777 == 0o600)
