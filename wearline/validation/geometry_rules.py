"""The rules for the features of a GIS layer, and for readings that were placed by their coordinates."""

from wearline.messages import Message
from wearline.parsing.snapping import OFF_LINE
from wearline.settings import Settings
from wearline.validation.rules import Rule


def geometry_rules(settings: Settings) -> list[Rule]:
    """A feature that breaks one is not drawn. Its attributes are checked apart, and may still be used."""
    is_pipe = settings.asset == "pipe"
    rules = [
        Rule("no_id", "id", Message("rule.no_id"))
        if is_pipe
        else Rule("no_line", "line", Message("rule.no_line")),
        _flag("no_shape", "no_shape"),
        _flag("bad_shape", "zero_vertex"),
        _flag("swapped_coordinates", "swapped_coordinates"),
        _flag("bad_shape", "outside"),
        _flag("bad_shape", "spike"),
    ]
    if is_pipe:
        return rules
    return [
        *rules,
        Rule("unknown_marker", "~unplaced", _says("unknown_marker", "rule"), maximum=0, shown="~position"),
        Rule("bad_shape", "~drawn_m", _says("drawn_length"), maximum=-1, shown="~position"),
    ]


def snapping_rules() -> list[Rule]:
    """They come before the other rules of a campaign. A distance is only given where it is a fault."""
    return [
        _flag("no_coordinates", "no_coordinates", "~position"),
        _flag("swapped_coordinates", "swapped_coordinates"),
        _flag("no_geometry", "no_geometry"),
        Rule("off_line", OFF_LINE, _says("off_line"), maximum=-1, shown="~nearest"),
        Rule("between_lines", "~between_lines_m", _says("between"), maximum=-1, shown="~nearest"),
    ]


def _flag(code: str, name: str, shown: str | None = None) -> Rule:
    return Rule(code, f"~{name}", _says(name), maximum=0, shown=shown)


def _says(phrase: str, table: str = "place_rule") -> Message:
    return Message(f"{table}.{phrase}")
