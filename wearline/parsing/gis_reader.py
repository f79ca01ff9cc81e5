"""Reading a GIS file: each layer's attributes as a table of their kind, and its lines as geometry."""

from collections import defaultdict

from wearline.errors import InputError
from wearline.messages import Message, Notice, verbatim
from wearline.network.markers import MarkerTable
from wearline.parsing.account import Fact
from wearline.parsing.cells import Sheet
from wearline.parsing.gis_files import open_layers
from wearline.parsing.gis_layers import LayerTables
from wearline.parsing.kinds import UnknownKind
from wearline.parsing.layout import SheetTable
from wearline.parsing.leftovers import leftover_facts
from wearline.parsing.numbers import NumberStyle
from wearline.parsing.parsed_table import ParsedTable, RouteFinder, Source
from wearline.parsing.reader import Understood, filtered_table, merged_parts, naming_sheet, read_table
from wearline.parsing.roles import Roles
from wearline.parsing.shapes import read_shapes
from wearline.settings import Settings
from wearline.storage.catalogue import Kind


def read_layers(
    found: Understood,
    data: bytes,
    form: str,
    settings: Settings,
    markers: MarkerTable,
    routes: RouteFinder | None,
) -> Understood:
    """Fill in `found`. A layer of no known kind, such as a town's outline, is left out with a notice."""
    found.note("format", verbatim(form))
    opened, layers, unread = open_layers(data, form, settings.files), list[LayerTables](), {}
    for layer in opened:
        with naming_sheet(layer.name if len(opened) > 1 else None):
            try:
                layers.append(LayerTables(layer, found.name, settings))
            except UnknownKind as error:
                unread[layer.name] = error
    if not layers:
        raise next(iter(unread.values()))
    others = [one for one in layers if one.kind != "markers"]
    is_tied = (
        one.kind in ("campaign", "works") or Roles(one.table, settings).find("marker") for one in others
    )
    if len(others) < len(layers) and any(is_tied):
        # Other files are read with the marker tables, so no layer may depend on one or get one refused.
        raise InputError(Message("structure.markers_among_sheets"))
    parts: dict[Kind, list[tuple[ParsedTable, SheetTable]]] = defaultdict(list)
    for one in layers:
        found.record(
            Fact(Message("gis.layer"), Message("gis.layer_system", name=one.name, system=one.system))
        )
        with naming_sheet(one.name if len(opened) > 1 else None):
            if one.kind:
                roles = Roles(one.attribute_table, settings, found.name, len(opened) > 1)
                part = read_table(found, Sheet([], one.name), roles, one.kind, markers, routes)
                parts[one.kind].append((part, one.table))
            if one.shapes:
                parts["geometry"].append((_read_geometry(found, one, settings, markers), one.table))
    found.parts = {kind: merged_parts(*map(list, zip(*own, strict=True))) for kind, own in parts.items()}
    for name, fault in unread.items():
        found.notices.append(
            Notice.of(Message("sheet_not_read", file=found.name, sheet=name, cause=fault.message))
        )
        found.record(Fact(Message("account.sheet_not_read"), verbatim(name), is_ignored=True))
    found.notices = list(dict.fromkeys(found.notices))
    return found


def _read_geometry(
    found: Understood, layer: LayerTables, settings: Settings, markers: MarkerTable
) -> ParsedTable:
    """Where the attributes were read too, the account already has their columns and the filtered rows."""
    assert layer.shapes is not None
    account = Understood(found.name) if layer.kind else found
    table = filtered_table(account, Roles(layer.table, settings), layer.kind or "geometry", None)
    source = Source(
        found.name,
        Roles(table, settings, found.name),
        NumberStyle(settings.files.decimal, None, None),
        markers,
    )
    part = read_shapes(source, layer.shapes)
    found.note("kind", Message("read_as.geometry"))
    account.record(*source.roles.used.values(), *leftover_facts(source.roles, Sheet([]), "geometry"))
    found.notices += [*source.notices, *map(Notice.of, source.roles.remarks)]
    return part
