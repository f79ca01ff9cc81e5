"""The lines of a GIS layer, as the rows of the kind `geometry`: a line's centre line, or a pipe's course.

A row holds its shape as well-known text in WGS 84, with measures (M) in metres if the layer has some.
"""

from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from wearline.arrays import Array, Bools, Floats, Ints
from wearline.messages import Message
from wearline.network.geometry import coordinates, faults
from wearline.parsing import locating
from wearline.parsing.headers import METRES
from wearline.parsing.line_names import read_roads
from wearline.parsing.locations import has_places
from wearline.parsing.marker_columns import nowhere
from wearline.parsing.other_kinds import read_identifiers, read_stretches
from wearline.parsing.parsed_table import ParsedTable, Source

MEASURE_UNITS = np.array([METRES[unit] for unit in ("m", "km", "mi", "ft")])
# Measures are in the unit that brings them within this factor of the drawn lengths: a mile is 1.6 km.
UNIT_FACTOR = 1.25
# A feature's own measures stand if they are this near the positions that its attributes give its ends.
SAME_ENDS_M = 50.0
# A vertex has jumped if it is this far from both its neighbours, and this many times their own distance.
SPIKE_M, SPIKE_FACTOR = 1000.0, 20.0


class LayerShapes:
    """The vertices of a layer's features, of which some may be None."""

    def __init__(self, shapes: Array, crs: str) -> None:
        self.count = len(shapes)
        parts, owner = shapely.get_parts(shapes, return_index=True)
        self._owner = owner[is_full := ~shapely.is_empty(parts)]
        vertices, self._part = shapely.get_coordinates(parts[is_full], include_m=True, return_index=True)
        self._feature, self._points, self._crs = self._owner[self._part], vertices[:, :2], crs
        self._places = coordinates.to_places(self._points, crs)
        # A shapefile writes a huge negative number for "no measure".
        self._raw_measures = np.where(np.abs(vertices[:, 2]) < 1e12, vertices[:, 2], np.nan)

    @cached_property
    def lengths_m(self) -> Floats:
        return self._lengths(self._places)

    @cached_property
    def measure_unit_m(self) -> float:
        """The metres in a unit of the measures; NaN if they are absent, or are no distances."""
        ratios = self.lengths_m / self._measure_spans
        if np.isnan(ratios).all():
            return np.nan
        errors = np.abs(np.log(np.nanmedian(ratios) / MEASURE_UNITS))
        return MEASURE_UNITS[errors.argmin()] if errors.min() < np.log(UNIT_FACTOR) else np.nan

    @property
    def has_useless_measures(self) -> bool:
        return bool(np.isfinite(self._measure_spans).any() and np.isnan(self.measure_unit_m))

    def ends(self, which: int) -> Floats:
        """The place of each feature's first (0) or last (-1) vertex."""
        return self._at_ends(self._places, which)

    def measured_ends(self) -> Floats:
        """The measures of each feature's ends, in metres, as (features, 2)."""
        ends = [self._at_ends(self._raw_measures[:, None], which)[:, 0] for which in (0, -1)]
        return (np.column_stack(ends) * self.measure_unit_m + 0 * self._measure_spans[:, None]).round(3)

    def fault_columns(self, stated_m: Floats) -> dict[str, object]:
        """The working columns of `geometry_rules`. `stated_m` is each feature's length by its attributes."""
        is_off = ~faults.is_inhabited(self._places)
        if_swapped = coordinates.to_places(self._points[:, ::-1], self._crs)
        is_swapped = self._any(is_off) & ~self._any(~faults.is_inhabited(if_swapped))
        sound = np.flatnonzero(~self._any(is_off) & (self.lengths_m > 0))
        is_swapped[sound] = faults.swapped_among(self.ends(0)[sound])
        usual = sound[~is_swapped[sound]]
        is_swapped[sound] ^= self._fit_if_swapped(usual, stated_m, self._lengths(if_swapped))
        # Where the drawing has gaps, its positions may run on through them.
        stretch = np.fmax(self.lengths_m, coordinates.distances_m(self.ends(0), self.ends(-1)))
        misfit = np.fmax(self.lengths_m - 1.5 * stated_m, 0.5 * stated_m - stretch) > 2 * SAME_ENDS_M
        flags = {
            "~no_shape": ~self._any(np.ones(len(is_off), dtype=bool)) | (self.lengths_m == 0),
            "~zero_vertex": self._any(self._points[:, 1] == 0),
            "~swapped_coordinates": is_swapped,
            "~outside": self._any(is_off),
            "~spike": self._any(self._spikes()),
        }
        return {name: flag.astype(np.int8) for name, flag in flags.items()} | {
            "~drawn_m": np.where(misfit, self.lengths_m.round(), np.nan)
        }

    def texts(self, is_measured: Bools, is_reversed: Bools) -> Array:
        """Each feature as well-known text, with or without its measures; None if it has no sound shape."""
        found = np.full(self.count, None, dtype=object)
        vertices = np.column_stack([self._places, (self._raw_measures * self.measure_unit_m).round(3)])
        is_sound = ~self._any(np.isnan(self._places[:, 0]))
        for chosen, axes in ((is_sound & is_measured, 3), (is_sound & ~is_measured, 2)):
            if (at := chosen[self._feature]).any():
                numbers, part = np.unique(self._part[at], return_inverse=True)
                parts = shapely.linestrings(vertices[at, :axes], indices=part)
                shapely.multilinestrings(parts, indices=self._owner[numbers], out=found)
        found[is_reversed] = [
            shapely.multilinestrings(shapely.get_parts(shape)[::-1]).reverse() if shape else None
            for shape in found[is_reversed]
        ]
        # Shapely can read measures but not make them, so they travel as heights until they are text.
        return (
            pd.Series(shapely.to_wkt(found, rounding_precision=7), dtype=str)
            .str.replace(" Z ", " M ")
            .to_numpy()
        )

    @cached_property
    def _measure_spans(self) -> Floats:
        """How far each feature's measures run; NaN if one is missing, or they do not change."""
        steps = np.where(np.diff(self._part) == 0, np.abs(np.diff(self._raw_measures)), 0)
        spans = np.bincount(self._feature[1:], steps, self.count)
        return np.where(spans > 0, spans, np.nan)

    def _lengths(self, places: Floats) -> Array:
        within = np.flatnonzero(np.diff(self._part) == 0)
        return np.bincount(self._feature[within], coordinates.steps_m(places)[within], self.count)

    def _fit_if_swapped(self, at: Ints, stated_m: Floats, if_swapped_m: Floats) -> bool:
        spans = self._measure_spans[at]
        if np.isnan(stated := stated_m[at]).all() and np.isfinite(ratios := if_swapped_m[at] / spans).any():
            stated = spans * MEASURE_UNITS[np.abs(np.log(np.nanmedian(ratios) / MEASURE_UNITS)).argmin()]
        known = (stated > 0) & np.isfinite(if_swapped_m[at])
        return bool(known.any()) and faults.fit_if_swapped(
            stated[known], self.lengths_m[at][known], if_swapped_m[at][known]
        )

    def _spikes(self) -> Bools:
        found, places = np.zeros(len(self._places), dtype=bool), self._places
        steps = coordinates.steps_m(places) * (np.diff(self._part) == 0)
        far = np.flatnonzero((shorter := np.minimum(steps[:-1], steps[1:])) > SPIKE_M)
        found[far + 1] = shorter[far] > SPIKE_FACTOR * coordinates.distances_m(places[far], places[far + 2])
        return found

    def _any(self, flags: Bools) -> Bools:
        return np.bincount(self._feature, flags, self.count) > 0

    def _at_ends(self, values: Floats, which: int) -> Floats:
        found = np.full((self.count, values.shape[1]), np.nan)
        features = np.unique(self._feature)
        found[features] = values[
            np.searchsorted(self._feature, features, "right" if which else "left") + which
        ]
        return found


def read_shapes(source: Source, shapes: LayerShapes) -> ParsedTable:
    """The geometry of the features that are left in the source's table, which numbers them from 1."""
    roles, names = source.roles, dict[str, str]()
    at, count = roles.table.rows - 1, len(roles.table.rows)
    ends, is_reversed = np.full((shapes.count, 2), np.nan), np.zeros(shapes.count, dtype=bool)
    if roles.settings.asset == "pipe":
        columns: dict[str, object] = {"id": read_identifiers(source)}
    elif has_places(roles) and has_places(roles, "_end"):
        columns, names = read_stretches(source)
        ends[at], is_reversed[at] = (
            np.array([columns["from_m"], columns["to_m"]]).T,
            columns["~is_reversed"],
        )
    else:
        located = locating.Located(np.zeros(count), np.full(count, np.nan), np.zeros(count, dtype=bool))
        lines, names = locating.name_lines(roles, read_roads(roles), nowhere(count), located)
        columns = {"line": lines, "from_m": np.nan, "to_m": np.nan, "~position": "", "~unplaced": 0}
    is_measured = (np.abs(np.sort(shapes.measured_ends()) - ends) <= SAME_ENDS_M).all(axis=1)
    if shapes.has_useless_measures and "line" in columns:
        source.tell(Message("measures_unused", file=source.file))
    found = shapes.fault_columns(ends[:, 1] - ends[:, 0]) | {"wkt": shapes.texts(is_measured, is_reversed)}
    own = {name: np.asarray(values)[at] for name, values in found.items()}
    return ParsedTable("geometry", source.frame(columns | own), names, roles.line_parts)
