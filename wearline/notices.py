"""What a run must tell its readers, beside the tables."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """One warning, in both languages of the reports.

    `code` names its kind, for programs. `line` is None where it concerns the whole network;
    otherwise only that line's teams see it.
    """

    code: str
    en: str
    fr: str
    line: str | None = None

    def __str__(self) -> str:
        return self.en if self.line is None else f"{self.line}: {self.en}"
