import pytest

from tests.support.inputs import Desk, set_aside, verdict_on
from wearline.errors import InputError

TABLE = """Route;Département;PR;Cumul
N0004;51;10;0
N0004;51;11;940
N0004;51;13;3060
N0004;51;40;3500
N0004;52;0;4000
N0004;52;11;15100
"""


def marked(*places, header="PR"):
    return f"Route;Date;RL;{header}\n" + "".join(f"RN4;2019;{301 + i};{at}\n" for i, at in enumerate(places))


def places_in(desk):
    return desk.store.readings().sort_values("rl")[["line", "position_m"]].to_numpy().tolist()


def test_without_a_table_markers_are_1000_m_apart_and_departements_are_kept_apart(tmp_path):
    desk = Desk(tmp_path)
    desk.run(
        {
            "a.csv": marked(
                "51PR11D;500", "52PR11U;500", "51PR11G;500", "03PR2DC;-50", header="nom_plo;abscisse"
            )
        }
    )
    assert places_in(desk) == [["RN4-51", 11500], ["RN4-52", 11500], ["RN4-51-G", 11500], ["RN4-03", 1950]]
    assert desk.codes == ["markers_assumed"]


@pytest.mark.parametrize("order", [["table.csv", "a.csv"], ["a.csv", "table.csv"], ["both"]])
def test_a_table_gives_true_distances_whenever_it_comes(tmp_path, order):
    files = {"table.csv": TABLE, "a.csv": marked("51;11;1020", "51;12;100", "52;11;0", header="Dept;PR;Abs")}
    desk = Desk(tmp_path)
    for name in order:
        desk.run({name: files[name]} if name in files else files)
    assert places_in(desk) == [["RN4", 1960], ["RN4", 2100], ["RN4", 15100]]
    assert desk.codes == ["markers_interpolated"]
    labels = desk.store.marker_labels("RN4", [1960, 2100, 15200])
    assert labels == ["PR 11+1020 (51)", "PR 12+100 (51)", "PR 11+100 (52)"]


def test_withdrawing_the_table_or_correcting_it_moves_the_readings(tmp_path):
    desk = Desk(tmp_path)
    desk.run({"table.csv": TABLE, "a.csv": marked("51PR11")})
    desk.run({"mended.csv": "line,department,marker,position_m\nRN4,51,11,950\n"})
    assert places_in(desk) == [["RN4", 950]]
    desk.withdraw("table.csv")
    desk.withdraw("mended.csv")
    assert not desk.store.is_read_with(desk.settings)
    desk.run(files=[])
    assert places_in(desk) == [["RN4-51", 11000]]


def test_a_marker_that_the_table_cannot_place_is_set_aside(tmp_path):
    desk = Desk(tmp_path)
    in_two_departements, in_a_missing_stretch, beyond = "11+0", "51PR20", "52PR12"
    good = ["5+0", "51PR10", "51PR13"]
    desk.run({"table.csv": TABLE, "a.csv": marked(in_two_departements, in_a_missing_stretch, beyond, *good)})
    assert desk.store.set_aside()[["row", "code"]].to_numpy().tolist() == [
        [i, "unknown_marker"] for i in (2, 3, 4)
    ]


def test_a_table_whose_markers_restart_needs_departements():
    verdict = verdict_on("Route;PR;Cumul\nN4;0;0\nN4;1;990\nN4;2;2000\nN4;3;3000\nN4;0;3500\n")
    assert set_aside(verdict) == [(2, "conflict"), (6, "conflict")]


def test_an_offset_past_1000_m_never_joins_the_next_markers_point():
    assert set_aside(verdict_on(marked("11+900", "11+1040", "12+0", "12+100", "20+1200"))) == [
        (3, "marker_clash")
    ]


def test_distances_that_restart_in_each_departement_are_kept_apart():
    restarting = marked("51;0", "51;9", "52;0", "52;7", header="Dept;PK")
    running_on = marked("51;0", "51;9", "52;10", "52;17", header="Dept;PK")
    assert list(verdict_on(restarting).names.values()) == ["RN4-51", "RN4-52"]
    assert list(verdict_on(running_on).names.values()) == ["RN4"]


def test_markers_read_twice_without_a_departement_are_remarked_on():
    twice = marked(*[f"0+{offset}" for offset in range(0, 1000, 100)] * 2)
    assert "markers_repeated" in [notice.code for notice in verdict_on(twice).notices]


def test_crews_get_their_own_markers_back(tmp_path):
    desk = Desk(tmp_path)
    desk.run(
        {"a.csv": marked("11+500", "12+0", "12+900", "20+1200"), "b.csv": "line,pk,date,rl\nA6,1,2019,300\n"}
    )
    labels = desk.store.marker_labels("rn4", [11500, 12000, 13000, 21200, 10900])
    assert labels == ["PR 11+500", "PR 12+000", "PR 13+000", "PR 20+1200", "PR 10+900"]
    assert desk.store.marker_labels("A6", [1000]) == [None]


def test_a_table_labels_a_line_read_in_metres(tmp_path):
    desk = Desk(tmp_path)
    desk.run({"table.csv": TABLE, "a.csv": "line,position_m,date,rl\nRN4,1000,2019,300\n"})
    assert desk.store.marker_labels("RN4", [1000]) == ["PR 11+060 (51)"]


def test_posts_and_miles(tmp_path):
    desk = Desk(tmp_path, columns={"position": "REFP", "position_unit": "mi"})
    desk.run({"a.csv": marked("2+0.500", "4+-0.250", header="REFP")})
    assert [at / 1609.344 for _, at in places_in(desk)] == pytest.approx([2.5, 3.75])
    assert desk.store.marker_labels("RN4", [2.5 * 1609.344]) == ["2+0.500"]


@pytest.mark.parametrize(
    ("rows", "positions"),
    [
        (["1;100", "1;200", "2;100"], [1100, 1200, 2100]),
        (["12;0", "12;100"], [12_000, 12_100]),
        (["0;900", "1;980"], [900, 980]),
    ],
)
def test_a_distance_beside_a_marker_is_its_offset_if_it_restarts(rows, positions):
    assert (
        verdict_on(marked(*rows, header="PR;Distance")).valid["campaign"]["position_m"].tolist() == positions
    )


def test_an_offset_under_an_unknown_header_is_asked_about():
    content = marked("3;0", "3;100", "3;200", "4;0", header="PR;Décalage")
    with pytest.raises(InputError, match=r'columns\.offset = "Décalage"'):
        verdict_on(content)
    assert verdict_on(content, columns={"offset": "Décalage"}).valid["campaign"]["position_m"].tolist() == [
        3000,
        3100,
        3200,
        4000,
    ]
