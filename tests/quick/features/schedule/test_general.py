"""One schedule for several displays."""

from bridge.commands.doctor.masking import masked
from bridge.config import config
from bridge.features.schedule.keys import ScheduleKeys
from tests.support.waiting import until

GENERAL = '[schedule]\n"00:00" = 80\n'


def entry(name, keys=""):
    return f'[backlight.{name}]\nchip = "isl97671"\nbus = "sim:{name}"\n{keys}\n'


FIVE = (
    entry("plain")
    + entry("own", 'schedule."00:00" = 30')
    + entry("without", "schedule = {}")
    + entry("follower", 'follows = "own"')
    + entry("sensing", "ambient = true")
)


def levels(running, *names):
    return [running.facts(name)["Brightness"] for name in names]


def test_it_serves_each_backlight_that_has_no_other(serve):
    running = serve(GENERAL + FIVE)
    assert running.client.problems() == []
    until(lambda: levels(running, "plain", "own", "follower") == [800, 300, 300])
    assert levels(running, "without", "sensing") == [500, 500]
    running.reload(GENERAL.replace("80", "60") + FIVE)
    until(lambda: levels(running, "plain", "own", "without") == [600, 300, 500])


def test_it_serves_monitors_without_an_entry():
    settings = config.parse(GENERAL.encode()).unlisted_settings()
    assert [point.percent for point in settings.features.of(ScheduleKeys).points] == [80]


def test_check_prints_it_once_and_so_that_it_parses_again():
    found = config.parse((GENERAL + FIVE).encode())
    assert config.render(found).count('"00:00" = 80') == 1
    assert config.parse(config.render(found).encode()) == found


def test_config_edits_it_and_prints_the_points_that_it_removes(bridge, tmp_path):
    path = tmp_path / "config.toml"
    path.write_text(FIVE)

    def edit(*words):
        return bridge(["config", "--config", path, *words])

    edit("schedule.07:00=80", "schedule.weekends 9am=60")
    assert '{ "07:00" = 80, "Sat,Sun 09:00" = 60 }' in bridge(["check", path])
    assert 'Removing the point "00:00" = 30' in edit("own", "schedule=")
    assert 'Removing the point "07:00" = 80' in edit("schedule=")
    assert "Today for" not in bridge(["check", path])


def test_the_sun_in_it_needs_a_place(monkeypatch):
    monkeypatch.setenv("TZ", "UTC")
    found = config.parse(("schedule.sunrise = 80\n" + entry("plain")).encode())
    assert "config location=" in str(found.problems)


def test_a_report_hides_when_the_sun_ends_the_night():
    assert masked("off until 05:47 on Monday (sunrise)") == "off until <time> on Monday (sunrise)"
