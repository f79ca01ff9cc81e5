"""What a run must tell its readers, beside the tables."""

from dataclasses import dataclass

from wearline.messages.message import Message


@dataclass(frozen=True)
class Notice:
    """A message written out in both languages, as the store and a run's manifest keep it.

    `code` names its kind, for programs. `line` is None where it concerns the whole network;
    otherwise only that line's teams see it.
    """

    code: str
    en: str
    fr: str
    line: str | None = None

    @classmethod
    def of(cls, message: Message, line: str | None = None) -> "Notice":
        """The variants of one subject, such as `forecast_off.high`, share the code before the dot."""
        return cls(message.code.partition(".")[0], message.en, message.fr, line)

    def __str__(self) -> str:
        return self.en if self.line is None else f"{self.line}: {self.en}"
