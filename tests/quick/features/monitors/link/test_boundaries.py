"""The guarantees' rules, on either side of each boundary. Codes run to 100 unless stated."""

import pytest

from bridge.features.monitors.link.guarantees import harm, landing, own_dims
from bridge.features.monitors.link.guarantees.relight import Relight
from bridge.features.monitors.link.knowledge import Dim, Knowledge


def codes_where(holds):
    return [code for code in range(101) if holds(code)]


def span(first, last):
    return list(range(first, last + 1))


@pytest.mark.parametrize(
    ("sent", "maximum", "codes"),
    [(50, 100, span(41, 59)), (0, 100, span(0, 10)), (3, 5, [2, 3, 4]), (30, 50, span(26, 34))],
)
def test_rounding_is_one_code_or_less_than_a_tenth(sent, maximum, codes):
    assert codes_where(lambda code: landing.is_rounding(code, sent, maximum)) == codes


@pytest.mark.parametrize(
    ("known", "codes"),
    [
        (Knowledge(), []),
        (Knowledge(sent=5, floor=30, top=80), [*span(0, 14), 30]),
        (Knowledge(sent=95, floor=30, top=80), [80, *span(86, 100)]),
        (Knowledge(sent=50, floor=30, top=80), span(41, 59)),
        (Knowledge(sent=50, origin=20), span(21, 59)),
        (Knowledge(sent=50, origin=80), span(41, 79)),
        (Knowledge(origin=80), []),
    ],
)
def test_a_set_is_taken_when_it_is_rounded_clamped_or_under_way(known, codes):
    assert codes_where(lambda code: landing.has_taken(code, known, 100)) == codes


@pytest.mark.parametrize(
    ("origin", "sent", "code", "limits"),
    [
        (70, 5, 30, (30, None)),
        (20, 95, 51, (None, 51)),
        (20, 95, 80, (None, 80)),
        (20, 95, 50, (None, None)),
        (20, 95, 40, (None, None)),
        (20, 95, 95, (None, None)),
        (90, 95, 90, (None, None)),  # it has never moved
    ],
)
def test_a_limit_is_learnt_from_a_move_and_a_top_only_in_the_upper_half(origin, sent, code, limits):
    known = Knowledge(sent=sent, origin=origin, tries=2, unkept=True)
    after = landing.after_landing(code, known, 100)
    assert (after.floor, after.top) == limits
    assert (after.code, after.stands_for, after.sent, after.tries) == (code, sent, None, 0)
    assert (after.reached, after.unkept) == (code != origin, code == origin)


def test_a_watch_ends_at_arrival_at_rest_or_when_patience_has_run_out():
    known = Knowledge(sent=70, origin=20)

    def ends(*readings, patience_s=5):
        watch = landing.Watch(100, known.origin, patience_s)
        return [watch.ends_with(code, known, 100, 100 + s) for s, code in readings]

    assert ends((1, 70)) == [True]
    assert ends((1, 40), (2, None), (3, 50), (4, 50)) == [False, False, False, True]
    assert ends((4.9, 20), (5, 20), (6, 20)) == [False, True, True]
    assert ends((6, 10), (14, None), (15, None)) == [False, False, True]
    patience = [landing.patience_s(*case) for case in ((1, False), (2, False), (1, True))]
    assert patience == [0, 7.5, 15]


def test_a_dim_ends_with_the_level_or_with_a_dim_that_is_over_a_tenth_lighter():
    dim = Dim(20, rest=25)
    assert codes_where(lambda code: own_dims.is_ended_by(code, dim, True, 100)) == span(31, 100)
    assert codes_where(lambda code: own_dims.is_ended_by(code, dim, False, 100)) == span(0, 100)
    assert codes_where(lambda code: own_dims.is_ended_by(code, None, False, 100)) == []
    assert codes_where(lambda code: own_dims.is_clearly_above(code, dim, 100)) == span(36, 100)
    assert codes_where(lambda code: own_dims.is_clearly_above(code, Dim(20), 100)) == []


@pytest.mark.parametrize(
    ("known", "codes"),
    [
        (Knowledge(code=40), span(0, 39)),
        (Knowledge(code=80), span(0, 59)),
        (Knowledge(code=40, dim=Dim(40)), []),
        (Knowledge(), []),
    ],
)
def test_a_frame_below_both_ends_of_its_fade_is_a_dim(known, codes):
    assert codes_where(lambda code: own_dims.is_a_dip(code, 60, known)) == codes


def test_the_newest_24_codes_of_dims_are_remembered_once_each():
    known = Knowledge(code=71, stands_for=70)
    for code in (30, 10, 20, 10):
        known = own_dims.before_write(code, known, lowered=True, maximum=100)
    assert (known.dim_codes, known.dim) == ((30, 20, 10), Dim(10, None, 71, 70, relit=False))
    assert own_dims.before_write(70, known, lowered=False, maximum=100) == known
    for code in range(90, 60, -1):
        known = own_dims.at_rest(code, known)
    assert (known.dim_codes, known.dim.rest) == (tuple(range(84, 60, -1)), 61)


BACK_AT_60 = Dim(50, rest=52, lit_code=60, lit_for=80, relit=True)
RELIT = Knowledge(dim=Dim(50, rest=52, relit=True), tried=80, sent=80, origin=52)


@pytest.mark.parametrize(
    ("known", "codes"),
    [
        (Knowledge(tried=80), []),
        (RELIT._replace(dim=Dim(50, rest=52)), span(0, 100)),
        (RELIT._replace(tried=None), span(0, 100)),
        (RELIT, span(0, 62)),
        (RELIT._replace(dim_codes=(66, 75)), [*span(0, 62), 66]),
        (RELIT._replace(dim=Dim(10, rest=10, relit=True), origin=10), span(0, 40)),
        (
            RELIT._replace(dim=Dim(50, 52, lit_code=60, lit_for=80, relit=True)),
            [*span(0, 59), 61, 62],
        ),
        (RELIT._replace(dim=BACK_AT_60._replace(lit_for=81)), span(0, 62)),
        (RELIT._replace(dim=Dim(50, relit=True), origin=55), span(0, 55)),
        (RELIT._replace(dim=Dim(72, rest=73, relit=True), origin=75), [*span(0, 70), 72, 73, 75]),
        (RELIT._replace(dim=Dim(50, 90, 90, relit=True), unkept=True), [*span(0, 52), 90]),
    ],
)
def test_which_readings_show_that_a_dim_has_not_ended(known, codes):
    assert codes_where(lambda code: own_dims.is_still_dark(code, known, 100)) == codes


def test_a_lighter_dim_outlasts_the_end_of_a_darker_one():
    assert own_dims.ended(79, RELIT, lowered=False).dim is None
    assert own_dims.ended(79, RELIT, lowered=True).dim == Dim(80, rest=79)
    assert own_dims.ended(79, RELIT._replace(tried=None), lowered=True).dim is None


def after_drops(*drops):
    record = harm.Drops()
    for now, after_write in drops:
        record = record.after_drop(now, after_write)
    return record


@pytest.mark.parametrize(
    ("drops", "quarantined"),
    [
        ([(10, False), (20, True)], False),
        ([(10, False), (20, True), (310, False)], True),
        ([(10, False), (20, True), (311, False)], False),
        ([(10, True), (1000, True), (2000, False)], False),
        ([(10, True), (1000, True), (2000, True)], True),
        ([(10, False), (11, False), (12, False), (2000, False)], True),
    ],
)
def test_three_drops_in_five_minutes_or_three_fatal_writes_quarantine(drops, quarantined):
    record = after_drops(*drops)
    assert (record.quarantined, record.latest) == (quarantined, drops[-1][0])
    assert harm.Drops.from_memory(record.as_memory()) == record
    assert (record.after_surviving_a_set().as_memory(), harm.Drops().latest) == ({}, 0)


def test_input_relights_a_quarantined_monitor_with_gaps_that_double():
    drops = after_drops((10, True), (20, True), (100, True))
    writes = harm.InputWrites()
    assert not writes.due
    last = 100
    for gap in (40, 80, 160):
        assert [writes.allow(drops, last + gap + s) for s in (-1, 0, 1)] == [
            False,
            True,
            True,
        ]
        last += gap + 1
        writes.count_write(last)
        assert not writes.due
    assert harm.fade_gap_s(170) == 10


def test_relighting_is_tried_four_times_by_the_clock_and_then_at_input():
    relight = Relight()
    assert (relight.begun, relight.wait_s(100)) == (False, 0)
    for gap in (2, 5, 15, 60):
        relight.count_try(100)
        assert (relight.begun, relight.wait_s(101), relight.wait_s(900)) == (True, gap - 1, 0)
    for gap in (120, 240, 480):
        relight.count_try(100)
        assert relight.wait_s(9000) is None
        relight.prompt()
        assert relight.wait_s(100) == gap
    relight.restart()
    assert (relight.begun, relight.wait_s(100)) == (False, 0)


@pytest.mark.parametrize(
    ("known", "codes"),
    [
        (Knowledge(code=33), []),
        (Knowledge(code=33, stands_for=34), [33, 34]),
        (Knowledge(code=33, stands_for=34, tried=34), [34]),
        (Knowledge(code=33, stands_for=34, tried=34, tries=1), [34]),
        (Knowledge(code=33, stands_for=34, tried=60, tries=1), []),
    ],
)
def test_which_writes_would_change_nothing(known, codes):
    assert codes_where(known.holds) == codes


def test_a_burst_keeps_its_origin_and_counts_the_tries_of_its_last_code():
    known = Knowledge(code=20, returned_at=40, found_at_zero=True)
    seen = []
    for code in (40, 60, 60, 30):
        known = known.sending(code).written(code)
        seen.append((known.origin, known.before_sent, known.tries, known.set_since))
    assert seen == [(20, 20, 1, False), (20, 40, 1, True), (20, 40, 2, True), (20, 60, 1, True)]
    assert not known.found_at_zero


def test_another_maximum_keeps_only_the_share_or_the_dim():
    known = Knowledge(code=20, stands_for=22, floor=20, maximum=100, was_in_hdr=True)
    bare = Knowledge(maximum=50, was_in_hdr=True)
    assert known.on_scale(100) == known._replace(maximum=None).on_scale(100) == known
    assert known.on_scale(50) == bare._replace(code=10, stands_for=11)
    assert known._replace(dim=Dim(20, rest=21)).on_scale(50) == bare._replace(dim=Dim(10))
    assert Knowledge().as_memory() == {}
