import pytest

from wearline.settings.pipes import Pipes
from wearline.simulation.pipes import RECORDS_FROM, simulate_network


@pytest.fixture(scope="session")
def network():
    return simulate_network(2500, seed=1)


@pytest.fixture(scope="session")
def pipe_settings():
    return Pipes(
        records_from=RECORDS_FROM,
        covariates=["log(length_m)", "log(diameter_mm)", "material"],
        model="weibull",
    )
