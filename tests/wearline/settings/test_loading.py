import re
import tomllib

import pytest

from wearline.errors import SettingsError, WorkspaceError
from wearline.settings import load_settings, make_settings
from wearline.settings.loading import parse_change
from wearline.settings.template import settings_template


@pytest.mark.parametrize("asset", ["marking", "pavement", "track", "pipe"])
def test_the_commented_settings_are_the_defaults(asset):
    text = settings_template(asset)
    assert tomllib.loads(text) == {"asset": asset}
    body = re.sub(r"# \[\[(?!indicators).*?(\n\n|\Z)", "", text, flags=re.DOTALL)
    uncommented = re.sub(r"^# (\[.*\]$|\w+ = (?!\.\.\.))", r"\1", body, flags=re.MULTILINE)
    assert len(tomllib.loads(uncommented)) > 3
    assert make_settings(tomllib.loads(uncommented)) == make_settings({"asset": asset})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"cost": {}}, "unknown key 'cost'. Did you mean 'costs'"),
        ({"costs": {"failure_surchage": 2}}, "costs: unknown key .* 'failure_surcharge'"),
        ({"plan": {"risk": 20}}, r"plan\.risk: 20 is not allowed"),
        ({"asset": "road"}, "'marking', 'pavement'"),
        ({"indicators": [{"name": "rut", "limit": 12}]}, "worsens: this key is needed"),
        ({"indicators": [{"name": "rl"}, {"name": "rl"}]}, "must differ"),
        ({"indicators": [{"name": "rl", "limit": 15000}]}, "Check the unit"),
        ({"works": {"season": [0, 13]}}, "from 1 to 12"),
    ],
)
def test_a_wrong_setting_says_where_and_how_to_mend_it(given, message):
    with pytest.raises(SettingsError, match=message):
        make_settings(given)


def test_every_fault_is_also_told_in_french():
    with pytest.raises(SettingsError) as refusal:
        make_settings({"costs": {"per_site": "x"}, "works": {"season": [0, 13]}, "plan": {"risk": 1.5}})
    cost, season, risk = refusal.value.message.fr.splitlines()
    assert "costs.per_site" in cost and "Il faut un nombre" in cost
    assert "deux mois" in season and "inférieure à 1" in risk


def test_a_table_keeps_the_presets_other_keys():
    works = make_settings({"asset": "track", "works": {"lead_days": 3}}).works
    assert (works.lead_days, works.season) == (3, (1, 12))


@pytest.mark.parametrize("key", ["limit", "indicators.limit", "indicators.rl.limit", "indicators.0.limit"])
def test_a_limit_can_be_changed_by_any_of_its_names(key):
    assert make_settings({}, dict([parse_change(f"{key} = 200")])).indicators[0].limit == 200


def test_with_two_indicators_a_change_must_name_one():
    with pytest.raises(SettingsError, match="say which of"):
        make_settings({"asset": "track"}, {"limit": 1})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_settings_saved_by_notepad_are_read(tmp_path, encoding):
    (tmp_path / "wearline.toml").write_text('[columns]\r\nline = "Itinéraire"', encoding=encoding, newline="")
    assert load_settings(tmp_path).columns.line == "Itinéraire"


def test_a_folder_without_settings_is_no_workspace(tmp_path):
    with pytest.raises(WorkspaceError, match="wearline init"):
        load_settings(tmp_path)


@pytest.mark.parametrize(("asset", "price"), [("marking", 103.3), ("pavement", 100_000)])
def test_costs_are_placeholders_until_the_operator_sets_a_price_even_the_presets(asset, price):
    preset = make_settings({"asset": asset, "costs": {"failure_surcharge": 5}})
    assert preset.has_placeholder_costs
    assert make_settings(preset.model_dump()).has_placeholder_costs
    assert not make_settings({"asset": asset, "costs": {"preventive_per_km": price}}).has_placeholder_costs
    assert not make_settings({"asset": asset}, {"costs.preventive_per_km": price}).has_placeholder_costs
