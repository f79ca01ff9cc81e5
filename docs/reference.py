"""Writes the two reference pages from the declarations they describe: `make docs`."""

from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

import wearline.tables
from wearline.settings import make_settings
from wearline.settings.presets import KNOWN_INDICATORS, PRESETS
from wearline.settings.template import settings_tables, summary, toml_value
from wearline.tables.schema import COUNT, DATE, FLAG, NUMBER, TEXT, Table

TYPES = {TEXT: "text", NUMBER: "number", COUNT: "integer", DATE: "date", FLAG: "true/false"}
SETTINGS = """\
# Settings

`wearline.toml` lies at the top of the workspace, and `wearline init` writes one with every key in a comment.
Every key has a default. An unknown key is an error that suggests the nearest known one.

`asset` is `marking` (the default), `pavement`, `track` or `pipe`. It only chooses defaults: those of
`marking` come first below, and the others' where they differ. The costs of pavement and track are
placeholders, so set your own.

`wearline refit --set KEY=VALUE` changes a key for one run, as in `costs.failure_surcharge=5`, `limit=200` or,
with two indicators, `indicators.nt.limit=0.8`.

## Example: the Minnesota pavement data

With these settings, `wearline run -w DIR 2003.csv ... 2014.csv` reads the twelve yearly files unedited.
[examples/](../examples) holds them, and those for the isolated sections of the LTPP data.

```toml
{minnesota}```

## Known indicators

An indicator with one of these names takes these values for the keys that you leave out.

{known}
"""
ALIASES = """\
## `[aliases]`

Roads that were renamed. Each key is an old name, and its value today's: `RN7 = "RD907"`.
See [roads](network.md#roads).
"""
COLUMNS = """\
# Report columns

A run is a folder under `reports/`, never changed once published; `reports/latest` shows one whole run. Each
Parquet file has a fixed schema, with each column's meaning and unit in its field metadata. A value that
cannot be estimated is null, and `note` says why.

`manifest.json` gives the run's name, `as_of`, `asset`, `what_if`, `study`, `previous_run`, the `inputs` with
their SHA-256, a digest of each of the operator's `suites`, the `settings`, the library `versions`, and the
`warnings` as text. `notices` has the same warnings with a `code`, a `line`, and their English and French.

`wearline backtest`, `diagnose` and `compare` each publish a whole run, with their own table in full. Ordinary
runs carry the short forms of the first two.
"""


def grid(headings: list[str], rows: list[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(cell.replace('|', '&#124;') for cell in line)} |" for line in lines)


def default_of(table: str, key: str) -> str:
    values = {asset: getattr(getattr(make_settings({"asset": asset}), table), key) for asset in PRESETS}
    usual = values.pop("marking")
    others = [f"{asset}: `{toml_value(value)}`" for asset, value in values.items() if value != usual]
    return "; ".join(["unset" if usual is None else f"`{toml_value(usual)}`", *others])


def settings_page() -> str:
    keys = ["unit", "limit", "worsens", "minimum", "maximum", "grades"]
    known = [
        [f"`{name}`", *(f"`{toml_value(given[key])}`" if key in given else "" for key in keys)]
        for name, given in KNOWN_INDICATORS.items()
    ]
    minnesota = Path(__file__).parents[1] / "examples" / "minnesota" / "wearline.toml"
    parts = [SETTINGS.format(minnesota=minnesota.read_text("utf-8"), known=grid(["name", *keys], known))]
    for name, group, repeats in settings_tables():
        rows = []
        for key, field in group.model_fields.items():
            if not repeats:
                default = default_of(name, key)
            elif field.is_required():
                default = "needed"
            else:
                default = "unset" if field.default is None else f"`{toml_value(field.default)}`"
            rows.append([f"`{key}`", default, field.description or ""])
        heading = f"[[{name}]]" if repeats else f"[{name}]"
        parts.append(f"## `{heading}`\n\n{summary(group)}\n\n{grid(['Key', 'Default', 'Meaning'], rows)}\n")
    return "\n".join([*parts, ALIASES])


def columns_page() -> str:
    names = sorted(
        (found.name for found in iter_modules(wearline.tables.__path__)), key=lambda n: (n != "plan", n)
    )
    declared = (vars(import_module(f"wearline.tables.{name}")).values() for name in names)
    parts = [COLUMNS]
    for table in dict.fromkeys(one for values in declared for one in values if isinstance(one, Table)):
        rows = [[f"`{c.name}`", TYPES[c.type], c.unit, c.meaning] for c in table.columns]
        columns = grid(["Column", "Type", "Unit", "Meaning"], rows)
        parts.append(f"## `{table.file}`\n\nOne row per {table.row}.\n\n{columns}\n")
    return "\n".join(parts)


PAGES = {"settings.md": settings_page, "report-columns.md": columns_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        Path(__file__).with_name(file).write_text(page(), encoding="utf-8")
