"""The stored geometry, offered to the files that have only coordinates."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

from wearline.ingest.corrections import apply_corrections
from wearline.parsing.parsed_table import RouteFinder
from wearline.settings import Settings
from wearline.storage.catalogue import Catalogue
from wearline.storage.geometry import known_routes
from wearline.storage.store import Store
from wearline.storage.workspace import Workspace

if TYPE_CHECKING:
    from wearline.network.geometry.route import Route


class KnownGeometry:
    """It opens nothing until a file asks, and notes which did: only those are read again when it changes."""

    def __init__(self, workspace: Workspace, catalogue: Catalogue, settings: Settings) -> None:
        self._workspace, self._settings = workspace, settings
        self._sources, self._key = catalogue.geometry_sources(), catalogue.geometry_key()
        self._asked: set[str] = set()

    def finder_for(self, sha256: str) -> RouteFinder:
        return partial(self._routes, sha256)

    def key_for(self, sha256: str) -> str:
        """A file's `placed_with`, once it has been read."""
        return self._key if sha256 in self._asked else ""

    def _routes(self, sha256: str, names: Sequence[str] | None) -> dict[str, "Route"]:
        self._asked.add(sha256)
        return known_routes(self._store, self._settings.line.step_m, names)

    @cached_property
    def _store(self) -> Store:
        sources = Catalogue(files=[entry.model_copy(deep=True) for entry in self._sources])
        apply_corrections(self._workspace, sources, self._settings)
        return Store(self._workspace, sources)
