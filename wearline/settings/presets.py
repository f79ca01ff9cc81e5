"""The defaults of each asset. Markings, pavement and track differ in nothing else."""

from typing import Any

# Defaults for an indicator, by its name. Roughness has no unit here: both m/km and in/mi are in use.
KNOWN_INDICATORS: dict[str, dict[str, Any]] = {
    "rl": {
        "unit": "mcd/m²/lx",
        "limit": 150,
        "worsens": "down",
        "minimum": 0,
        "maximum": 2000,
        "grades": [100, 150, 200, 400],
    },
    "qd": {"unit": "mcd/m²/lx", "limit": 100, "worsens": "down", "minimum": 0, "maximum": 400},
    "iri": {"worsens": "up", "minimum": 0},
    "nl": {"unit": "mm", "limit": 0.9, "worsens": "up", "minimum": 0, "maximum": 20},
    "nt": {"unit": "mm", "limit": 0.75, "worsens": "up", "minimum": 0, "maximum": 20},
}

# Starting values, to be replaced by the operator's own: costs are orders of magnitude, and seasons French.
# Prior lives: the RN4's mean wear takes markings to the limit in 37 months (Redondin et al., 2020); 15 years
# for a pavement and two between tampings are round figures. Most decay curves of paint in that paper's
# survey flatten with age.
PRESETS: dict[str, dict[str, Any]] = {
    "marking": {"indicators": [{"name": "rl"}], "models": {"prior_age_power": 0.8}},
    "pavement": {
        "indicators": [{"name": "iri", "unit": "m/km", "limit": 2.7}],
        "campaigns": {"gap_days": 60},
        "works": {"season": (4, 10), "month": 6},
        "costs": {"preventive_per_km": 100_000, "inspection_per_km": 50},
        "models": {"prior_life_months": 180},
    },
    "track": {
        "indicators": [{"name": "nl"}, {"name": "nt"}],
        "campaigns": {"gap_days": 5},
        "line": {"step_m": 200},
        "works": {"season": (1, 12), "month": 0, "lead_days": 14},
        "plan": {"risk": 0.05},
        "costs": {"preventive_per_km": 5000, "inspection_per_km": 50},
        "models": {"prior_life_months": 24},
    },
    "pipe": {},
}
