"""Files that would cost much time or memory. The tests count work, and time nothing."""

import difflib
import tomllib
from unittest.mock import Mock

import pytest

from bridge.common import textfile
from bridge.common.errors import InvalidValue
from bridge.config import config
from bridge.features.mqtt import settings as mqtt

DEEP = ".a" * 30_000


@pytest.mark.parametrize(
    "text",
    [
        f'"#"{DEEP} = 1',
        f"['#'{DEEP}]",
        f'a = {{ b = "#", c{DEEP} = 1 }}',
        f'a = """\n#"""\nb{DEEP} = 1',
        "a" + ' . "."' * 9000 + " = 1",
        "".join(f"k{n}.a.a.a.a.a.a.a = 1\n" for n in range(9000)),
    ],
    ids=range(6),
)
def test_dotted_keys_never_reach_the_parser(text, monkeypatch):
    monkeypatch.setattr(tomllib, "loads", None)
    for parse in (textfile.parse_toml, lambda text: mqtt.parse(text.encode())):
        with pytest.raises(InvalidValue, match="nested too deeply"):
            parse(text)


def test_dots_in_text_numbers_and_comments_are_no_keys():
    text = f'a = \'x{DEEP}\' # x{DEEP}\nb = [{"1.5, " * 900}]\nc = "\\"x{DEEP}"'
    assert list(textfile.parse_toml(text)) == ["a", "b", "c"]


def test_a_broken_chip_file_is_parsed_once_and_few_names_are_compared(tmp_path, monkeypatch):
    (tmp_path / "mine.toml").write_text("level = 1\nlevel = 2")
    monkeypatch.setattr(tomllib, "loads", Mock(wraps=tomllib.loads))
    monkeypatch.setattr(difflib, "get_close_matches", Mock(return_value=[]))
    kinds = 'chip = "mine"', 'chip = "isl97671"\nfollows = "nobody"'
    text = "".join(f'[backlight.b{n}]\nbus = "sim"\n{kinds[n % 2]}\n' for n in range(256))
    assert len(config.parse(text.encode(), [tmp_path]).problems) == 256
    assert (tomllib.loads.call_count, difflib.get_close_matches.call_count) == (2, 4)
