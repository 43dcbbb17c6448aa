import math

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from bridge.chips import DRIVERS
from bridge.chips.scale import Scale
from bridge.common import levels
from tests.support.rig import CHIPS


@given(
    chip=st.sampled_from(CHIPS),
    maximum=st.integers(1, 1500),
    curve=st.sampled_from(["perceptual", "linear"]),
    floor=st.floats(0, 0.5),
    ceiling=st.floats(0.05, 1),
)
def test_the_scales_rules(chip, maximum, curve, floor, ceiling):
    lights = DRIVERS[chip].ladder({}, ceiling)
    usable = [light for light in lights if floor - 1e-9 <= light <= ceiling + 1e-9]
    assume(usable)
    scale = Scale(lights, maximum, curve, floor, ceiling)
    given_light = [lights[scale.setting(level)] for level in range(maximum + 1)]
    assert given_light == sorted(given_light)
    assert (given_light[0], given_light[-1]) == (usable[0], usable[-1])
    if len(usable) >= 26:
        apart = math.ceil(maximum * 4 / 100)
        assert all(low < high for low, high in zip(given_light, given_light[apart:], strict=False))
    for light in given_light[:: maximum // 7 + 1]:
        assert given_light[scale.level(light)] == light


@pytest.mark.parametrize(("level", "light"), [(250, 0.0442), (500, 0.1842), (750, 0.4828)])
def test_perceptual_is_cie_lightness_where_the_chip_is_fine_enough(level, light):
    lights = [code / 10_000 for code in range(10_001)]
    setting = Scale(lights, 1000, "perceptual", 0, 1).setting(level)
    assert lights[setting] == pytest.approx(light, abs=1e-4)


@given(st.integers(1, 10**6), st.floats(0, 1), st.floats(0.001, 50))
def test_up_then_down_returns_exactly(maximum, where, percent):
    level = int(where * maximum)
    up = levels.adjusted(level, maximum, percent, "percent")
    assume(up < maximum)
    assert up > level == levels.adjusted(up, maximum, -percent, "percent")


@given(st.integers(0, 255), st.floats(0.001, 1e300), st.floats(*levels.EXPONENTS))
def test_down_never_brightens_and_up_never_dims(level, percent, exponent):
    assert 0 <= levels.adjusted(level, 255, -percent, "percent", exponent) <= max(level - 1, 0)
    assert 255 >= levels.adjusted(level, 255, percent, "percent", exponent) >= min(level + 1, 255)
