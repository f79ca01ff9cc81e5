import io
import zipfile

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from tests.support.inputs import Desk, campaign, levels, verdict_on
from wearline.errors import InputError
from wearline.parsing.size_limits import MAX_EXPANDED_BYTES, MAX_FILE_BYTES

GOOD = campaign("14/09/2016", levels(300, 5)).encode()


ENDLESS_ROW = '<table:table-row table:number-rows-repeated="900000000"><table:table-cell value-type="">'


def archive(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as file:
        for name, content in members.items():
            file.writestr(name, content)
    return buffer.getvalue()


def xlsx(cells):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet()
        for place in cells:
            sheet.write(place, 1)
    return buffer.getvalue()


REFUSED = {
    "empty": b"",
    "PDF": b"%PDF-1.7",
    "HTML": b"<html><table></table></html>",
    "not text": bytes(range(256)),
    "zip archive": archive({"a.csv": GOOD}),
    "not a readable workbook": xlsx(["A1"])[:-30],
    "not a readable Parquet": pd.DataFrame({"a": [1]}).to_parquet()[:-9],
    "cut short": GOOD.decode().encode("utf-16")[:-1],
    "600 columns": b"line,rl" + b",x" * 598,
    "16,384 columns": xlsx(["A1", "XFD1048576"]),
    "cells, above the limit": xlsx(["A1", "CV1000000"]),
    "900,000,000 rows": archive({"content.xml": ENDLESS_ROW}),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_is_no_table_or_too_large_is_refused_with_its_cause(cause):
    with pytest.raises(InputError, match=cause):
        verdict_on(REFUSED[cause])


def test_a_workbook_is_measured_before_it_is_expanded():
    data = bytearray(xlsx(["A1"]))
    size = data.index(b"PK\x01\x02") + 24
    data[size : size + 4] = (MAX_EXPANDED_BYTES + 1).to_bytes(4, "little")
    with pytest.raises(InputError, match="once expanded"):
        verdict_on(bytes(data))


def test_parquet_is_measured_before_it_is_expanded():
    column = pa.DictionaryArray.from_arrays(pa.repeat(0, 30_000), ["x" * 50_000])
    buffer = io.BytesIO()
    pq.write_table(pa.table({"line": column}), buffer)
    with pytest.raises(InputError, match="once expanded"):
        verdict_on(buffer.getvalue())


def test_a_huge_file_is_refused_unread(tmp_path):
    desk = Desk(tmp_path)
    with (desk.workspace.inbox / "video.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    assert "above the limit" in desk.run().refused[0]
    assert desk.run().refused == []
    assert not (desk.workspace.store / "originals").exists()


@given(
    st.lists(st.tuples(st.integers(0, len(GOOD)), st.sampled_from(b'",;\n\r\t+-.e0 \xe9/PR')), max_size=12)
)
def test_damaged_text_gets_a_verdict_or_a_message(changes):
    data = bytearray(GOOD)
    for place, byte in changes:
        data.insert(place, byte)
    try:
        verdict = verdict_on(bytes(data))
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert verdict.refusal or verdict.used + verdict.aside["row"].nunique() == verdict.read
