import pytest

from tests.support.lines import AS_OF
from tests.support.planned import run_of, with_budget
from wearline.programme.draw_up import draw_up
from wearline.programme.target import TargetSearch


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return run_of(tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="module")
def worst_year(run):
    """With all the works funded: the year with most past the limit, and that share."""
    years = draw_up(run, with_budget(None, years=2), AS_OF).years
    worst = years[years["line"].isna()].nlargest(1, "share_past_limit")
    return worst["year"].item(), worst["share_past_limit"].item()


def test_a_target_that_all_the_works_do_not_hold_has_no_budget(run, worst_year):
    year, share = worst_year
    search = TargetSearch(run, with_budget(None, years=2, target_share=0.001), AS_OF)
    assert search.answer is None
    assert {(row["holds_target"], row["is_answer"]) for row in search.rows()} == {(False, False)}
    notice, figure = search.notice(), f"{100 * share:.1f}"
    assert notice.en.startswith("No budget can hold the target of 0.1% of the length past the limit")
    assert f"{figure}% is expected past it in {year}." in notice.en
    french = " ".join(notice.fr.split())
    assert french.startswith("Aucun budget ne tient l’objectif de 0,1 % de la longueur hors limite")
    assert f"{figure.replace('.', ',')} % de la longueur serait hors limite en {year}." in french


def test_a_first_year_without_money_is_named_as_the_cause(run, worst_year):
    target = 1.5 * worst_year[1]
    assert TargetSearch(run, with_budget(None, years=2, target_share=target), AS_OF).answer > 0
    notice = TargetSearch(run, with_budget(1, years=2, target_share=target, first_year=0), AS_OF).notice()
    assert "budget.first_year does not pay for all the works of 2026" in notice.en
    assert "budget.first_year ne finance pas tous les travaux de 2026" in notice.fr
