"""The demo's simulated files."""

from pathlib import Path

from wearline.settings.template import settings_template
from wearline.simulation import pipes
from wearline.simulation.agency import ROADS, write_agency
from wearline.simulation.geometry import write_centre_lines
from wearline.simulation.lines import simulate_line
from wearline.simulation.recipes import RECIPES


def write_demo(asset: str, inbox: Path) -> str:
    """Write the files into the inbox, and return the text of the settings that go with them.

    For pavement and track, `simulate_line(RECIPES[asset])` gives the truth behind them.
    """
    if asset == "pipe":
        return f"{settings_template(asset)}\n{pipes.write_demo(inbox)}"
    if asset == "marking":
        write_centre_lines(inbox, {road.name: road.length_m for road in ROADS})
        return f"{settings_template(asset)}\n{write_agency(inbox)}"
    recipe = RECIPES[asset]
    simulate_line(recipe).write_campaigns(inbox)
    write_centre_lines(inbox, {recipe.name: recipe.points * recipe.step_m})
    return settings_template(asset)
