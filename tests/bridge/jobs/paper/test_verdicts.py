import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.jobs.paper.verdicts import Criterion, judge

TENTH = Criterion(0.1, "relative")


def swept(*values):
    return pd.Series(values, index=pd.Index(range(1, len(values) + 1), name="sound_speed"))


@pytest.mark.parametrize(
    ("values", "verdict", "scope"),
    [
        ((2.1, 1.9), "holds", "1 to 2"),
        ((2, 2, 3, 2), "holds in a range", "1 to 4; holds for 1 to 2 and 4"),
        ((math.nan, 2, 2), "holds in a range", "1 to 3; holds for 2 to 3; not measurable for 1"),
        ((math.nan, 2), "not measurable", "1 to 2; holds for 2; not measurable for 1"),
        ((2, 3, 3, 3, 3, 3), "fails", "1 to 6; holds for 1"),
        ((2, 2, 3, 2, 2), "fails", "1 to 5; holds for 1 to 2 and 4 to 5"),
        ((1, math.nan), "fails", "1 to 2; not measurable for 2"),
        ((math.nan,), "not measurable", "1; not measurable for 1"),
    ],
)
def test_a_verdict_states_its_range(values, verdict, scope):
    claim = judge("It is two", "Eq. 1", TENTH, swept(*values), 2)
    assert (claim.verdict, claim.scope) == (verdict, f"tried sound speed {scope}")
    assert claim.passed == (verdict == "holds")


@pytest.mark.parametrize(("value", "verdict"), [(3, "holds in a range"), (4, "fails")])
def test_a_range_must_include_the_papers_own_value(value, verdict):
    assert judge("", "", TENTH, swept(2, 2, 2, 3), 2, papers_value=value).verdict == verdict


def test_the_worst_measurable_case_is_shown():
    claim = judge("", "", TENTH, swept(math.nan, 12, 0.5), [1, 10, 1])
    assert (claim.case, claim.predicted, claim.measured) == ("sound speed = 3", 1, 0.5)
    assert claim.gap == -0.5


def test_named_cases_have_no_range_to_hold_in():
    claim = judge("", "", Criterion(0.1, "degrees"), pd.Series({"near": 30.05, "far": 30.2}), 30)
    assert (claim.verdict, claim.case, claim.scope) == ("fails", "far", "1 of 2 cases hold")


def test_a_claim_of_disagreement_fails_where_they_agree():
    apart = Criterion(0.1, "relative", apart=True)
    assert judge("", "", apart, swept(3, 1), 2).passed
    assert judge("", "", apart, swept(2.1), 2).verdict == "fails"
    assert not judge("", "", apart, swept(math.nan), 2).passed


@given(st.lists(st.floats(-0.3, 0.3) | st.just(math.nan), min_size=1, max_size=5))
def test_a_claim_passes_only_if_every_case_does(values):
    claim = judge("", "", Criterion(0.25, "degrees"), swept(*values), 0)
    assert claim.passed == all(abs(value) <= 0.25 for value in values)
