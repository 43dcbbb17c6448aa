"""Each row of the table in docs/chips/monitor.md."""

import pytest

from bridge.features.monitors.link.belief import Occasion, Pending, Situation, Verdict, judge
from bridge.features.monitors.link.knowledge import Dim, Knowledge

HOLDS_25 = Knowledge().written(25)
JUST_SENT_25 = Knowledge().written(60).sending(25).written(25)
WOKE_AT_80_ONCE = HOLDS_25._replace(returned_at=80, set_since=True)
FORGETFUL = WOKE_AT_80_ONCE._replace(forgetful=True)

IN_USE = Situation(Occasion.IN_USE)
RETURN = Situation(Occasion.RETURN)
CHECK = Situation(Occasion.CHECK)
FIRST = RETURN._replace(level_known=False)


@pytest.mark.parametrize(
    ("code", "known", "situation", "verdict"),
    [
        (25, HOLDS_25, IN_USE, Verdict.OURS),
        (25, HOLDS_25, RETURN, Verdict.OURS),
        (24, JUST_SENT_25, CHECK, Verdict.OURS),
        (29, JUST_SENT_25, CHECK, Verdict.OURS),
        (40, JUST_SENT_25, CHECK, Verdict.OURS),  # it goes no lower
        (15, JUST_SENT_25, CHECK, Verdict.NOT_KEPT),
        (61, JUST_SENT_25, CHECK, Verdict.NOT_KEPT),
        (60, JUST_SENT_25, CHECK, Verdict.NOT_KEPT),
        (60, JUST_SENT_25, RETURN, Verdict.OURS),  # the Set was lost as its display went off
        (9, Knowledge().sending(8), CHECK._replace(maximum=10, limit=10), Verdict.OURS),
        (24, HOLDS_25, IN_USE, Verdict.USERS),
        (80, HOLDS_25, IN_USE._replace(request=Pending.WAITING), Verdict.REQUEST_WINS),
        (80, HOLDS_25, IN_USE._replace(request=Pending.WAITING_WHILE_OFF), Verdict.SWITCHED_ON),
        (80, HOLDS_25, RETURN._replace(request=Pending.REFUSED), Verdict.USERS_AT_RETURN),
        (80, HOLDS_25, IN_USE._replace(limit=60), Verdict.USERS),
        (80, HOLDS_25, IN_USE._replace(follower=True), Verdict.FOLLOWER),
        (80, HOLDS_25, RETURN, Verdict.USERS_AT_RETURN),
        (80, WOKE_AT_80_ONCE, RETURN, Verdict.POWER_UP),
        (80, WOKE_AT_80_ONCE, IN_USE, Verdict.USERS),
        (80, WOKE_AT_80_ONCE._replace(set_since=False), RETURN, Verdict.USERS_AT_RETURN),
        (80, FORGETFUL, RETURN._replace(request=Pending.REFUSED), Verdict.POWER_UP),
        (70, FORGETFUL, RETURN, Verdict.USERS_AT_RETURN),
        (80, FORGETFUL, RETURN._replace(reapply=False), Verdict.USERS_AT_RETURN),
        (80, HOLDS_25, RETURN._replace(reapply=True), Verdict.REAPPLY),
        (25, HOLDS_25, RETURN._replace(reapply=True), Verdict.REAPPLY),
        (80, HOLDS_25, IN_USE._replace(reapply=True), Verdict.REAPPLY),
        (80, HOLDS_25, IN_USE._replace(reapply=True, deliberate=True), Verdict.USERS),
        (61, HOLDS_25, RETURN._replace(limit=60), Verdict.ABOVE_LIMIT),
        (60, HOLDS_25, RETURN._replace(limit=60), Verdict.USERS_AT_RETURN),
        (25, HOLDS_25, Situation(Occasion.RELOAD, limit=24), Verdict.ABOVE_LIMIT),
        (26, JUST_SENT_25, RETURN._replace(limit=25), Verdict.OURS),
        (27, JUST_SENT_25, RETURN._replace(limit=25), Verdict.ABOVE_LIMIT),
        (0, Knowledge(), FIRST, Verdict.FIRST_LEVEL),
        (0, Knowledge(), FIRST._replace(zero_is_ours=True), Verdict.OUR_OFF),
        (1, Knowledge(), FIRST._replace(zero_is_ours=True), Verdict.FIRST_LEVEL),
    ],
)
def test_the_verdict(code, known, situation, verdict):
    judgement = judge(code, known, situation)
    assert (judgement.verdict, judgement.knowledge.code) == (verdict, code)
    assert Knowledge.from_memory(judgement.knowledge.as_memory()) == judgement.knowledge


def test_a_return_at_a_third_code_forgets_the_power_up_value():
    assert judge(80, WOKE_AT_80_ONCE, RETURN).knowledge.forgetful
    assert judge(25, FORGETFUL, RETURN).knowledge.forgetful
    assert not judge(70, FORGETFUL, RETURN).knowledge.forgetful
    assert not judge(80, WOKE_AT_80_ONCE, RETURN._replace(reapply=False)).knowledge.forgetful


def test_a_set_that_is_repeated_can_still_be_found_lost():
    repeated = JUST_SENT_25.sending(25).written(25)
    verdict, known = judge(60, repeated, RETURN)
    assert (verdict, known.stands_for, known.returned_at) == (Verdict.OURS, 60, None)


def test_only_the_first_reading_after_a_set_can_be_its_rounding_or_its_loss():
    checked = judge(25, JUST_SENT_25, CHECK).knowledge
    assert [judge(code, checked, IN_USE).verdict for code in (26, 60)] == [Verdict.USERS] * 2


def test_a_monitor_of_few_codes_may_round_by_one_and_no_more():
    coarse = CHECK._replace(maximum=10, limit=10)
    assert judge(10, Knowledge().sending(8), coarse).verdict is Verdict.NOT_KEPT


def test_two_returns_at_one_code_teach_nothing_without_a_set_between():
    first = judge(80, WOKE_AT_80_ONCE._replace(returned_at=70), RETURN).knowledge
    moved_by_its_buttons = judge(40, first, IN_USE).knowledge
    assert judge(80, moved_by_its_buttons, RETURN).verdict is Verdict.USERS_AT_RETURN


def test_it_counts_as_found_dark_until_any_other_code():
    dark = judge(0, Knowledge(), FIRST).knowledge
    assert judge(0, dark, IN_USE).knowledge.found_at_zero
    assert not judge(30, dark, IN_USE).knowledge.found_at_zero
    assert not dark.written(30).found_at_zero


AT_25 = HOLDS_25._replace(tries=0, maximum=100)
DIMMED = AT_25._replace(code=20, stands_for=20, tried=20, dim=Dim(20, rest=20))
UNRESTED = DIMMED._replace(dim=Dim(20))
DOUBTFUL = RETURN._replace(has_held=False)


@pytest.mark.parametrize(
    ("code", "known", "situation", "verdict", "facts"),
    [
        (90, AT_25, IN_USE._replace(maximum=200), Verdict.USERS, {"maximum": 200}),
        (150, AT_25, IN_USE._replace(maximum=200), Verdict.ABOVE_LIMIT, {}),
        (90, AT_25, RETURN._replace(maximum=200), Verdict.USERS_AT_RETURN, {}),
        (9, HOLDS_25._replace(was_in_hdr=True), IN_USE, Verdict.LEFT_HDR, {"tries": 0}),
        (25, AT_25._replace(dim_codes=(9,)), RETURN, Verdict.OURS, {"dim_codes": ()}),
        (25, AT_25._replace(dim_codes=(9,)), IN_USE, Verdict.OURS, {"dim_codes": (9,)}),
        (90, DIMMED, IN_USE, Verdict.USERS, {"dim": None}),
        # A Set that was given up on arrives after all.
        (
            60,
            AT_25._replace(tried=60, tries=1),
            IN_USE,
            Verdict.OURS,
            {"stands_for": 60, "tries": 0},
        ),
        (60, AT_25._replace(tried=60), IN_USE, Verdict.USERS, {"tried": None}),
        (60, JUST_SENT_25._replace(origin=60), CHECK, Verdict.NOT_KEPT, {"sent": 25}),
        (
            61,
            JUST_SENT_25._replace(origin=60, reached=True),
            CHECK,
            Verdict.NOT_KEPT,
            {"sent": None, "reached": False},
        ),
        (
            60,
            JUST_SENT_25._replace(origin=60),
            CHECK._replace(last_try=True),
            Verdict.NOT_KEPT,
            {"sent": None, "unkept": True},
        ),
        (28, JUST_SENT_25, CHECK._replace(moving=True), Verdict.OURS, {"sent": 25, "tries": 0}),
        (0, AT_25, CHECK._replace(zero_is_ours=True), Verdict.NOT_KEPT, {"dim": None}),
        # Where a dim has come to rest.
        (15, UNRESTED, CHECK, Verdict.NOT_KEPT, {"dim": Dim(20, 15)}),
        (15, DIMMED, CHECK, Verdict.NOT_KEPT, {"dim": Dim(20, 15)}),
        (15, UNRESTED, RETURN, Verdict.DIM_GOES_ON, {"dim": Dim(20, 20)}),
        (25, DIMMED, IN_USE, Verdict.OURS, {"dim": Dim(20, 20), "stands_for": 20}),
        (20, DIMMED, FIRST, Verdict.OUR_OFF, {}),
        # A return beneath a dim may still teach a power-up value.
        (80, DIMMED, RETURN, Verdict.DIM_GOES_ON, {"returned_at": 80}),
        (80, DIMMED, RETURN._replace(reapply=True), Verdict.DIM_GOES_ON, {"returned_at": 80}),
        (80, DIMMED, RETURN._replace(reapply=False), Verdict.DIM_GOES_ON, {"returned_at": None}),
        (25, DIMMED, RETURN, Verdict.DIM_GOES_ON, {"returned_at": None}),
        # A darker code at a return is read again, unless our level goes back anyway.
        (9, AT_25, DOUBTFUL, Verdict.LOOK_AGAIN, {}),
        (9, AT_25, DOUBTFUL._replace(follower=True), Verdict.FOLLOWER, {}),
        (9, AT_25, DOUBTFUL._replace(request=Pending.WAITING), Verdict.REQUEST_WINS, {}),
        (9, AT_25, DOUBTFUL._replace(reapply=True), Verdict.REAPPLY, {"returned_at": None}),
        (9, FORGETFUL._replace(returned_at=9), DOUBTFUL, Verdict.POWER_UP, {}),
        (9, FORGETFUL._replace(returned_at=8), DOUBTFUL, Verdict.LOOK_AGAIN, {}),
        (25, FORGETFUL._replace(returned_at=25), RETURN, Verdict.POWER_UP, {}),
        (25, FORGETFUL._replace(returned_at=25, tries=0), RETURN, Verdict.OURS, {}),
        (25, AT_25._replace(stands_for=5, floor=25), RETURN._replace(limit=9), Verdict.OURS, {}),
    ],
)
def test_what_is_known_afterwards(code, known, situation, verdict, facts):
    judgement = judge(code, known, situation)
    assert judgement == (verdict, judgement.knowledge._replace(**facts))
