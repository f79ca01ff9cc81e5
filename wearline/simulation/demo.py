"""The demo's simulated files."""

from pathlib import Path

from wearline.settings.template import settings_template
from wearline.simulation import pipes
from wearline.simulation.agency import write_agency
from wearline.simulation.lines import simulate_line
from wearline.simulation.recipes import RECIPES


def write_demo(asset: str, inbox: Path) -> str:
    """Write the files into the inbox, and return the text of the settings that go with them.

    For pavement and track, `simulate_line(RECIPES[asset])` gives the truth behind them.
    """
    if asset == "pipe":
        return f"{settings_template(asset)}\n{pipes.write_demo(inbox)}"
    if asset == "marking":
        return f"{settings_template(asset)}\n{write_agency(inbox)}"
    simulate_line(RECIPES[asset]).write_campaigns(inbox)
    return settings_template(asset)
