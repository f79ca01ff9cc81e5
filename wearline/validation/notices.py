"""What validation tells the readers of a run, short of refusing a file."""

import pandas as pd

from wearline.messages import Notice
from wearline.settings import Settings
from wearline.storage.catalogue import Catalogue, Survey
from wearline.validation.survey_statistics import is_believable


def on_set_aside(file: str, aside: pd.DataFrame) -> list[Notice]:
    """Rows without a reading are ordinary, and are only listed in the table of rows set aside."""
    found, counts = [], aside["code"].value_counts().drop("no_reading", errors="ignore").sort_index()
    if filtered := counts.get("filtered"):
        found.append(
            Notice(
                "rows_filtered",
                f"{file}: the filters in the settings leave out {filtered:,} row(s).",
                f"{file} : les filtres des réglages écartent {filtered} ligne(s) du fichier.",
            )
        )
    if len(counts := counts.drop("filtered", errors="ignore")):
        codes = ", ".join(f"{code} {count}" for code, count in counts.items())
        found.append(
            Notice(
                "rows_set_aside",
                f"{file}: {counts.sum():,} row(s) set aside ({codes}). The reasons are in quarantine.",
                f"{file} : {counts.sum()} ligne(s) du fichier écartée(s). "
                "Le dossier quarantine en donne les raisons.",
            )
        )
    return found


def on_coverage(file: str, survey: Survey, share: float) -> Notice:
    return Notice(
        "low_coverage",
        f"When {file} came in, the campaign of {survey.first} covered {share:.0%} "
        "of what other campaigns read.",
        f"À l'arrivée de {file}, la campagne du {survey.first:%d/%m/%Y} couvrait {100 * share:.0f} % "
        "de ce que mesurent les autres.",
        survey.line,
    )


def on_restarting_markers(file: str, rows: pd.DataFrame) -> list[Notice]:
    """Without départements, a marker read twice in a day may be two runs, or two places."""
    if "~marker" not in rows:
        return []
    marked = rows[rows["~spacing_m"].notna() & (rows["~department"] == "")]
    if marked.duplicated(["line", "position_m", "date"]).sum() < 10:
        return []
    return [
        Notice(
            "markers_repeated",
            f"{file} reads the same PR and abscisse several times in a day, and they are averaged. "
            "If markers restart in each département, add a column that gives it.",
            f"{file} mesure plusieurs fois les mêmes PR et abscisses le même jour : on en fait la moyenne. "
            "Si les PR repartent de zéro à chaque département, ajoutez une colonne qui le donne.",
        )
    ]


def on_refusal(file: str, reason: str) -> Notice:
    return Notice(
        "file_refused",
        f"{file} is refused: {reason}",
        f"{file} est refusé et n'entre pas dans ce plan. Le dossier quarantine en donne la raison.",
    )


def on_levels(surveys: list[Survey], settings: Settings) -> list[Notice]:
    """Readings that are all far from the limit are probably not in its unit."""
    found = []
    for one in settings.indicators:
        levels = sorted(survey.levels[one.name] for survey in surveys if one.name in survey.levels)
        if levels and not any(is_believable(level, one, worst=5) for level in levels):
            level, label = levels[len(levels) // 2], one.name.upper()
            found.append(
                Notice(
                    "limit_unit",
                    f"{label} reads about {level:.4g}, but its limit is {one.limit:g}. Check the units.",
                    f"{label} vaut environ {level:.4g}, sa limite {one.limit:g}. Vérifiez les unités.",
                )
            )
    return found


def on_store(catalogue: Catalogue, settings: Settings) -> list[Notice]:
    """What only shows across files: a filter that met no column, works on a line that nothing measures."""
    files, found = catalogue.accepted(), []
    applied = {column for entry in files for column in entry.filters}
    for column in (one.column for one in settings.filters if files and one.column not in applied):
        found.append(
            Notice(
                "filter_unused",
                f"No file has the column {column} that a filter names. Check its spelling and its kind.",
                f"Aucun fichier n'a la colonne {column} que nomme un filtre. Vérifiez son orthographe.",
            )
        )
    surveys = [survey for entry in files for survey in entry.surveys]
    measured = {survey.line for survey in surveys}
    works = {
        name for e in catalogue.accepted("works") for key, name in e.names.items() if key not in measured
    }
    if measured and works:
        names = ", ".join(sorted(works)[:10]) + ", …" * (len(works) > 10)
        found.append(
            Notice(
                "works_without_readings",
                f"The works log names lines that no campaign reads: {names}. Write them as the campaigns do.",
                f"Le journal des travaux nomme des lignes qu'aucune campagne ne mesure : {names}. "
                "Écrivez-les comme dans les campagnes.",
            )
        )
    return found + on_levels(surveys, settings)
