from dataclasses import replace

import pytest

from wearline.studies.compare.advice import advise
from wearline.studies.compare.scenario import Scenario


def row(question, cost, share, strategy="threshold", scope="zone", interval=12, error=0.1, **others):
    figures = {"cost_per_km_year": cost, "works_per_km_year": cost, "share_past_limit": share}
    errors = {"cost_error": error, "gap_error": error, "share_error": 0.001}
    return Scenario(
        question=question,
        strategy=strategy,
        scope=scope,
        interval_months=interval,
        **figures,
        **errors,
        **others,
    )


def answer(*rows):
    best, words = advise(list(rows), interval=12, budget=1000, risk=0.2)
    return rows.index(best), *words


def test_rare_inspections_are_not_advised_for_leaving_failure_standing():
    best, english, french = answer(row("interval", 1030, 0.09, interval=24), row("interval", 1250, 0.044))
    assert best == 1
    assert "Inspecting every 24 months looks cheaper, at 1,030, but leaves 9.0%" in english
    assert "à 1\u202f030, mais laisse 9,0\u00a0%" in french


def test_a_second_inspection_is_advised_only_if_it_clearly_pays():
    assert answer(row("interval", 125, 0.04), row("interval", 120, 0.02, interval=6))[0] == 1
    assert answer(row("interval", 125, 0.04), row("interval", 120, 0.02, interval=6, error=4))[0] == 0
    assert (
        "every 6 months costs 171"
        in answer(row("interval", 125, 0.04), row("interval", 171, 0.02, interval=6))[1]
    )


def test_the_accepted_risk_comes_before_the_cost():
    assert answer(row("interval", 100, 0.3), row("interval", 150, 0.15, interval=6))[0] == 1
    assert "No option keeps" in answer(row("interval", 100, 0.4), row("interval", 150, 0.3, interval=6))[1]


def test_zones_must_earn_their_keep():
    assert answer(row("scope", 100.5, 0.04, scope="line"), row("scope", 100, 0.04))[0] == 0
    assert answer(row("scope", 105, 0.04, scope="line"), row("scope", 100, 0.04))[0] == 1


def test_the_programme_is_not_favoured_over_the_evidence():
    def on_budget(worst, programme, spent=1):
        shares = {"worst_first": worst, "programme": programme}
        return answer(
            *(
                row(
                    "budget",
                    spent if name == "programme" else 1,
                    shares[name],
                    name,
                    None,
                    budget_per_year=1000,
                    years=5,
                )
                for name in shares
            )
        )

    assert "Follow the programme" in on_budget(0.1, 0.08)[1]
    assert "cannot tell" in on_budget(0.1, 0.099)[1]
    assert on_budget(0.08, 0.1)[0] == 0
    assert "spends only 60.0% as much" in on_budget(0.01, 0.02, spent=0.6)[1]


@pytest.mark.parametrize(
    ("saving", "best", "words"),
    [
        (10, 0, "saves 10 ± 4 per km"),
        (3, 0, "saves nothing that"),
        (-10, 1, "saves nothing: it costs 10 ± 4 more"),
    ],
)
def test_a_gain_is_claimed_only_beyond_twice_its_error(saving, best, words):
    plan = replace(row("gain", 100, 0.02), strategy="programme")
    rival = replace(plan, strategy="trigger", trigger=240, cost_per_km_year=100 + saving)
    found, english, _ = answer(plan, replace(rival, saving_per_km_year=saving, saving_error=2))
    assert found == best
    assert words in english
