import numpy as np
import pandas as pd
import pytest

from wearline import InputError
from wearline.parsing.legacy_pipes import is_donbrut, read_donbrut

DONBRUT = """\
    5  3  1   .10  1
  1  2  0
 loglon/500 matériau   pression
   1.00    .00
 fonte duct fonte gris
     1  1 92 0  8  0     .00    1.00    4.00
    22  6 77 1 30  0    -.69     .00    2.50
    22  6 77 1  0  1    -.69     .00    2.50
    22  6 92 0 15  2    -.69     .00    2.50
     3 12 92 0  4  2    1.10     .00    3.00
"""


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, encoding="cp850"):
        (path := tmp_path / "DONBRUT.TXT").write_bytes(text.replace("\n", "\r\n").encode(encoding))
        assert is_donbrut(path.read_bytes())
        return read_donbrut(path.read_bytes(), path.name)

    return write_and_read


@pytest.mark.parametrize("encoding", ["cp850", "cp1252", "utf-8-sig"])
def test_it_becomes_an_inventory_and_a_log(read, encoding):
    inventory, failures = read(DONBRUT + "\x1a", encoding)
    assert inventory["id"].tolist() == ["1", "3", "22"]
    assert inventory["laid"].dt.year.tolist() == [1984, 1988, 1947]
    assert inventory["length_m"].tolist() == pytest.approx(500 * np.exp([0, 1.1, -0.69]))
    assert inventory["matériau"].tolist() == ["fonte duct", "fonte gris", "fonte gris"]
    assert inventory["earlier_failures"].tolist() == [0, 2, 0]
    assert set(inventory["declared_covariates"]) == {"loglon/500|matériau"}
    assert set(inventory["observed_until"]) == {"1992-01-01"}
    assert failures.astype(str).to_numpy().tolist() == [["22", "1977-05-02", "7"], ["22", "1977-09-01", "8"]]


def test_records_parted_by_single_blanks_read_the_same(read):
    loose = "\n".join(row if "fonte" in row else " ".join(row.split()) for row in DONBRUT.splitlines())
    for found, expected in zip(read(loose), read(DONBRUT), strict=True):
        pd.testing.assert_frame_equal(found, expected)


def test_two_digit_years_cross_the_century(read):
    inventory, failures = read(DONBRUT.replace(" 92 0", "  5 0").replace(" 77 1", " 90 1"))
    assert inventory["laid"].dt.year.tolist() == [1997, 2001, 1960]
    assert set(failures["date"].dt.year) == {1990}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("    5  3", "    9  3", "row 1: 9 records are announced, but 5 follow"),
        ("92 0  8", "92 x  8", "row 6: 6 whole numbers"),
        ("92 0  8", "92 2  8", "row 6: pipe 1: the fourth field"),
        ("    1.00    4.00", "    7.00    4.00", "row 6: pipe 1: its value of matériau"),
        ("15  2", "15  4", "row 9: pipe 22: its count"),
        ("15  2", "25  2", "row 9: pipe 22: its duration"),
        (" fonte duct fonte gris", "fonte", "row 5: 2 names"),
        (DONBRUT[DONBRUT.index("   1.00") :], "", "ends before the values of matériau"),
    ],
)
def test_a_damaged_file_is_refused_by_row(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(DONBRUT.replace(old, new))


def test_other_files_are_not_taken_for_it():
    assert not is_donbrut(b"id,laid,length_m\n1,1990,12.5\n")
