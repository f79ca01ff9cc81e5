import io
import json
import zipfile

import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest

from tests.support.deliveries import deliver
from tests.support.mail import MailServer, attachments
from tests.support.runs import AUTUMN, LATER, Page, line_tables, publish_run, read_page, three_sections
from wearline.delivery.ledger import Ledger
from wearline.delivery.orders import loose_ends
from wearline.errors import WorkspaceError
from wearline.settings import make_settings
from wearline.tables.pipes import HAZARD_RATIOS, PIPES
from wearline.tables.programme import SCENARIOS

EAST = {"name": "east", "lines": ["RN4"], "folder": "east"}
WEST = {"name": "west", "lines": ["SECRET9"], "email": ["west@example.org"]}


def network(**changes_to_rn4):
    return [one | changes_to_rn4 for one in three_sections("RN4")] + three_sections("SECRET9")


def all_text(folder):
    for path in folder.rglob("*.*"):
        if path.suffix == ".parquet":
            yield pd.read_parquet(path).to_csv()
        elif path.suffix == ".xlsx":
            yield str([list(sheet.values) for sheet in openpyxl.load_workbook(path)])
        else:
            yield path.read_text(encoding="utf-8")


def test_a_team_gets_nothing_of_another(tmp_path):
    notices = [{"code": "x", "en": f"On {line}", "fr": "", "line": line} for line in ("RN4", "SECRET9")]
    notices += [
        {"code": "x", "en": text, "fr": "", "line": None} for text in ("SECRET9.csv is odd", "Money is short")
    ]
    tables = line_tables(network()) | {SCENARIOS: [{"question": "policy", "recommendation_en": "SECRET9"}]}
    publish_run(tmp_path, tables, {"teams": [EAST, WEST]}, notices, inputs=[{"name": "SECRET9.csv"}])
    deliver(tmp_path, [EAST])
    (parcel,) = (tmp_path / "east").iterdir()
    assert {"report.html", "work-list.xlsx", "sections.parquet", "points.parquet"} <= {
        p.name for p in parcel.iterdir()
    }
    text = " ".join(all_text(parcel)).lower()
    assert "on rn4" in text and "for the whole network: money is short" in text
    assert "secret9" not in text and "west" not in text


def test_a_team_gets_no_result_of_validation(tmp_path):
    notices = [{"code": "x", "en": "refused-SECRET9.csv fails a check", "fr": "", "line": None}]
    run = publish_run(tmp_path, line_tables(network()), notices=notices)
    pd.DataFrame({"file": ["refused-SECRET9.csv"], "line": "RN4"}).to_parquet(
        run.folder / "validation.parquet"
    )
    (run.folder / "validation").mkdir()
    (run.folder / "validation" / "campaign.json").write_text('{"unexpected_list": ["SECRET9"]}')
    assert deliver(tmp_path, [EAST])["east"].delivered
    assert "SECRET9" not in " ".join(all_text(tmp_path / "east"))


@pytest.mark.parametrize("stretch", [{}, {"from_m": 400, "to_m": 1500}])
def test_a_run_from_before_the_french_notes_is_delivered(tmp_path, stretch):
    run = publish_run(tmp_path, line_tables(network(note="No lifetime.")))
    for path in run.folder.glob("*.parquet"):
        table = pq.read_table(path)
        pq.write_table(table.drop_columns({"note_fr", "reason_fr"} & set(table.column_names)), path)
    courier = deliver(tmp_path, [EAST | stretch | {"language": "fr"}])["east"]
    assert courier.failed == {} and courier.delivered == ["folder east"]


def test_a_stretch_is_cut_at_its_borders_with_its_share_of_cost_and_failures(tmp_path):
    publish_run(tmp_path, line_tables(network()))
    deliver(tmp_path, [EAST | {"from_m": 400, "to_m": 1500}])
    (parcel,) = (tmp_path / "east").iterdir()
    sections = pd.read_parquet(parcel / "sections.parquet")[["from_m", "to_m", "cost", "failed_share"]]
    assert sections.to_numpy().ravel() == pytest.approx([400, 1000, 60, 1 / 6, 1000, 1500, 50, 0])
    assert pd.read_parquet(parcel / "zones.parquet")[["zone", "length_m"]].to_numpy().tolist() == [
        ["A", 1100]
    ]
    for name in ("points", "readings"):
        assert set(pd.read_parquet(parcel / f"{name}.parquet")["position_m"]) == set(range(400, 1500, 100))
    assert "Zone B" not in read_page(parcel / "report.html").text


def test_a_district_gets_its_own_pipes_and_the_networks_model(tmp_path):
    pipe = {"length_m": 100.0, "expected_failures": 1.0, "cumulative_length_share": 1.0}
    pipes = [
        pipe | {"line": line, "id": f"pipe of {line}", "rank": rank}
        for rank, line in enumerate(("SECRET9", "RN4"), 1)
    ]
    publish_run(
        tmp_path, {PIPES: pipes, HAZARD_RATIOS: [{"stratum": "0", "term": "iron"}]}, {"asset": "pipe"}
    )
    deliver(tmp_path, [EAST], asset="pipe")
    text = " ".join(all_text(tmp_path / "east"))
    assert "pipe of RN4" in text and "iron" in text and "SECRET9" not in text


def test_only_a_change_in_its_own_plan_reaches_a_team_again(tmp_path):
    teams = [EAST, {"name": "other", "lines": ["SECRET9"], "folder": "other"}]
    served = []
    for changes in ({}, {}, {"due": LATER}, {}):
        publish_run(tmp_path, line_tables(network(**changes)))
        served.append([name for name, courier in deliver(tmp_path, teams).items() if courier.delivered])
    assert served == [["east", "other"], [], ["east"], ["east"]]


def test_changes_are_told_against_the_plan_that_the_team_has(tmp_path):
    publish_run(tmp_path, line_tables(network()), as_of="2023-09-15")
    deliver(tmp_path, [EAST])
    publish_run(tmp_path, line_tables(network(due=AUTUMN)), as_of="2024-09-15")
    publish_run(tmp_path, line_tables(network(due=AUTUMN)))
    deliver(tmp_path, [EAST])
    changes = read_page(max((tmp_path / "east").iterdir()) / "report.html").between(
        "What changed", "Zones, and"
    )
    assert "15 Sep 2023: 1.0 km brought forward 1.0 km moved later" in changes and "SECRET9" not in changes


def test_a_partly_refused_mail_is_a_failure_and_only_the_refused_get_it_later(tmp_path):
    publish_run(tmp_path, line_tables(network()))
    team = WEST | {"email": ["west@example.org", "full@example.org"], "language": "fr"}
    with MailServer() as server:
        server.refusals["full@example.org"] = "552 Mailbox full"
        assert list(deliver(tmp_path, [team], mail=server.settings)["west"].failed) == ["full@example.org"]
        server.refusals.clear()
        assert deliver(tmp_path, [team], mail=server.settings)["west"].delivered == ["full@example.org"]
    assert [recipients for recipients, _ in server.received] == [["west@example.org"], ["full@example.org"]]
    assert [entry.error for entry in Ledger(tmp_path).entries()] == [None, None]
    assert "À faire cette saison" in Page(attachments(server.received[0][1])["report.html"].decode()).text


def test_a_broken_folder_does_not_hold_back_the_mail(tmp_path):
    publish_run(tmp_path, line_tables(network()))
    (tmp_path / "east").write_text("a file where the folder should be")
    with MailServer() as server:
        courier = deliver(tmp_path, [EAST | {"email": "east@example.org"}], mail=server.settings)["east"]
    assert (courier.delivered, list(courier.failed), courier.may_retry) == (
        ["east@example.org"],
        ["folder east"],
        False,
    )


def test_awkward_names_stay_text_in_subjects_and_out_of_paths(tmp_path):
    publish_run(tmp_path / "roads", line_tables(three_sections("../x") + three_sections("=1+1<b>x")))
    team = {"name": "../=1+1<b>x", "folder": "out", "email": "a@example.org"}
    with MailServer() as server:
        deliver(tmp_path / "roads", [team], mail=server.settings, reports={"lines_on_one_page": 1})
    ((_, message),) = server.received
    assert "team ../=1+1<b>x" in message["Subject"] and "- ../x · km" in message.get_body().get_content()
    (parcel,) = (tmp_path / "roads" / "out").iterdir()
    pages = sorted(path.relative_to(parcel).as_posix() for path in tmp_path.rglob("*.html"))
    assert sorted(zipfile.ZipFile(io.BytesIO(attachments(message)["report.zip"])).namelist()) == pages
    assert len(pages) == 3


def test_a_mail_keeps_to_its_size_and_says_what_it_leaves_out(tmp_path):
    publish_run(tmp_path, line_tables(network()))
    with MailServer() as server:
        too_small = deliver(tmp_path, [WEST], mail=server.settings | {"max_megabytes": 0.01})["west"]
        courier = deliver(tmp_path, [WEST], mail=server.settings | {"max_megabytes": 0.08})["west"]
    ((_, message),) = server.received
    assert "max_megabytes" in str(too_small.failed["west@example.org"])
    assert len(message.as_bytes()) < 80_000 and {"report.html", "work-list.xlsx"} <= set(attachments(message))
    assert courier.left_out and all(name in message.get_body().get_content() for name in courier.left_out)


def test_unknown_lines_empty_stretches_and_unowned_sections_are_reported(tmp_path):
    run = publish_run(tmp_path, line_tables(network()))
    teams = [EAST | {"lines": ["RN4", "RN44"]}, WEST | {"from_m": 9000}]
    typo, empty, unowned = loose_ends(make_settings({"teams": teams}), run)
    assert "no line RN44" in typo and "no section lies in its stretch" in empty and "SECRET9 (3.0" in unowned


def test_a_damaged_ledger_stops_delivery_rather_than_send_twice(tmp_path):
    publish_run(tmp_path, line_tables(network()))
    deliver(tmp_path, [EAST])
    ledger = Ledger(tmp_path).path
    ledger.write_text(json.dumps(json.loads(ledger.read_text()))[:-9])
    with pytest.raises(WorkspaceError, match="damaged"):
        deliver(tmp_path, [EAST])
