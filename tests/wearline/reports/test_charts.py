import base64
import io
import math
from datetime import date

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageColor

from wearline.reports.charts.along import position_axis, readings_chart
from wearline.reports.charts.canvas import BLUE, INK, WHITE, Axis, Chart
from wearline.reports.charts.grades import Grades
from wearline.reports.words import Words
from wearline.settings import make_settings

RL = Grades.of(make_settings().indicators[0])
NL = Grades.of(make_settings({"asset": "track"}).indicators[0])


@given(st.lists(st.floats(-1e9, 1e9, width=32) | st.sampled_from([math.nan, math.inf])))
def test_an_axis_holds_its_values_with_a_few_ticks(values):
    axis = Axis.over(values, str)
    places = axis.percent([value for value in values if math.isfinite(value)])
    assert ((places > -1e-6) & (places < 100 + 1e-6)).all()
    assert 1 <= len(axis.ticks) <= 7


def test_a_line_breaks_where_a_value_is_missing():
    chart = Chart("", Axis(0, 4), Axis(0, 10))
    chart.line([0, 1, 2, 3, 4], [0, 5, None, math.inf, 10], BLUE)
    assert chart.marks[0].data == "M0 100L25 50M100 0"


def test_a_reading_at_the_limit_is_graded_as_failed_whichever_way_it_worsens():
    assert (RL.grade([151, 150, 20]) >= RL.first_failed).tolist() == [False, True, True]
    assert (NL.grade([0.89, 0.9, 5]) >= NL.first_failed).tolist() == [False, True, True]


def pixels_of(readings, end_m):
    chart = readings_chart(pd.DataFrame(readings), RL, position_axis(0, end_m, Words()), 100, Words())
    png = base64.b64decode(chart.marks[0].data.partition(",")[2])
    return np.array(Image.open(io.BytesIO(png)).convert("RGB"))


def test_the_picture_shows_each_reading_and_renewal_in_its_place():
    days = [date(2025, 9, 15), date(2024, 9, 15)]
    pixels = pixels_of(
        {"position_m": [0.0, 200.0], "campaign": days, "value": [500, 50], "renewed": [True, False]}, 300
    )
    colours = [RL.colours[-1], WHITE, INK, RL.colours[0]]
    assert [tuple(pixels[at]) for at in ((4, 2), (4, 0), (8, 0), (12, 0))] == list(
        map(ImageColor.getrgb, colours)
    )


def test_one_failed_point_of_a_very_long_line_still_shows():
    values = np.where(np.arange(20_000) == 12_345, 50, 500)
    readings = {"position_m": np.arange(20_000) * 100.0, "campaign": date(2025, 9, 15), "value": values}
    row = pixels_of(readings | {"renewed": False}, 2e6)[4]
    assert np.flatnonzero((row == ImageColor.getrgb(RL.colours[-1])).all(axis=1)).tolist() == [1234]
