from deployments.commands.summary import show_run
from tests.support.runs import line_tables, publish_run, three_sections


def test_a_note_on_every_line_hides_no_other(tmp_path, capsys):
    notices = [{"code": "old_readings", "line": f"L{n}", "en": "Stale.", "fr": "Ancien."} for n in range(40)]
    notices.append({"code": "works_deferred", "line": None, "en": "Money is short.", "fr": "Il en manque."})
    plan = publish_run(
        tmp_path, line_tables(three_sections("RN4")), None, notices, asset="marking", study=None
    )
    show_run(plan.folder, True)
    shown = capsys.readouterr().out
    assert "Money is short." in shown
    assert shown.count("Stale.") == 11 and "29 more notes" in shown
