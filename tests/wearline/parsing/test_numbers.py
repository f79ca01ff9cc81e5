import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearline.parsing.numbers import NumberStyle, parse_numbers

SEMICOLONS = NumberStyle(delimiter=";")


@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1),
    st.sampled_from([(".", ""), (".", ","), (",", "."), (",", " "), (",", "\xa0"), (".", "'")]),
)
def test_any_number_comes_back_from_any_local_form(cents, marks):
    table = str.maketrans({".": marks[0], ",": marks[1]})
    cells = pa.array([f"{value / 100:,.2f}".translate(table) for value in cents])
    assert parse_numbers(cells, SEMICOLONS, "x")[0].tolist() == [value / 100 for value in cents]


@pytest.mark.parametrize(
    ("cells", "style", "usual", "first"),
    [
        (["1,024", "398"], SEMICOLONS, 150, 1024),
        (["1,024", "2"], SEMICOLONS, 2.7, 1.024),
        (["1,024", "0,5"], SEMICOLONS, 150, 1.024),
        (["1.175"], NumberStyle(), 120, 1.175),
        (["1.024"], NumberStyle(delimiter=None), 150, 1.024),
        (["1.020", "398"], NumberStyle(delimiter=None), 150, 1020),
        (["1,000", "900"], SEMICOLONS, None, 1000),
        (["11,500"], NumberStyle(shown=",", delimiter=";"), None, 11.5),
        (["11,500"], NumberStyle(setting=".", delimiter=";"), None, 11500),
    ],
)
def test_three_digits_after_a_mark_follow_the_evidence(cells, style, usual, first):
    assert parse_numbers(pa.array(cells), style, "x", usual)[0][0] == first


def test_marks_for_no_value_are_told_from_what_is_unreadable():
    none = ["", "-", "NM", "n/a", "N.D.", "NaN", "#N/A", "#DIV/0!", "non mesuré", "?"]
    wrong = ["abc", "inf", "1e999", "<50", "4 12", "1,2,3", "12-13"]
    values, unreadable = parse_numbers(pa.array(none + wrong), SEMICOLONS, "x")
    assert np.isnan(values).all()
    assert unreadable.tolist() == [False] * len(none) + [True] * len(wrong)
