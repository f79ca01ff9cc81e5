from datetime import date

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearline.errors import InputError
from wearline.parsing.dates import parse_days

FORMS = ["%Y-%m-%d", "%Y/%m/%d %H:%M:%S+00", "%Y%m%d", "%d %B %Y", "%a, %b %d, %Y", "%d-%b-%Y", "%d.%m.%Y"]


def read(*cells, order=None):
    return parse_days(pa.array(cells), "date", order, (9, 15)).values.astype("datetime64[D]").tolist()


@given(st.dates(date(1950, 1, 1), date(2049, 12, 31)))
def test_any_day_comes_back_from_any_form(day):
    assert read(*(day.strftime(form) for form in FORMS[:-1])) == [day] * (len(FORMS) - 1)
    assert read(day.strftime(FORMS[-1])) == [day]
    assert read(day.strftime("%m/%d/%Y"), order="month-first") == [day]
    assert read(f"{(day - date(1899, 12, 30)).days},75") == [day]


@pytest.mark.parametrize(
    ("cell", "day"),
    [
        ("1er août 2016", date(2016, 8, 1)),
        ("mardi 2 févr. 2016 à 10h30", date(2016, 2, 2)),
        ("mar. 15 mars 2016", date(2016, 3, 15)),
        ("14-juil-16", date(2016, 7, 14)),
        ("June 3rd, 2016", date(2016, 6, 3)),
        ("9/14/16 2:05 PM", date(2016, 9, 14)),
        ("2016-09-14T23:30:00-05:00", date(2016, 9, 14)),
        ("14092016", date(2016, 9, 14)),
        ("04/04/2016", date(2016, 4, 4)),
        ("déc. 2016", date(2016, 12, 15)),
        ("2016", date(2016, 9, 15)),
        ("2016.0", date(2016, 9, 15)),
        ("31/02/2016", None),
        ("3 jui 2016", None),
        ("16", None),
        ("", None),
    ],
)
def test_forms(cell, day):
    assert read(cell) == [day]


def test_the_files_own_dates_settle_the_order_before_the_setting_does():
    assert read("03/04/2016", "13/04/2016", order="month-first")[0] == date(2016, 4, 3)
    assert read("03/04/2016", "03/13/2016")[0] == date(2016, 3, 4)


@pytest.mark.parametrize("cells", [["03/04/2016"], ["13/04/2016", "04/13/2016"]])
def test_an_order_that_nothing_settles_is_refused(cells):
    with pytest.raises(InputError, match=r"files\.date_order"):
        read(*cells)
