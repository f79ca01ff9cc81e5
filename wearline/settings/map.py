"""Settings for the map on the page."""

import re

from pydantic import Field, field_validator

from wearline.messages import Message
from wearline.settings.base import Group


class MapSettings(Group):
    """A background for the map. Without one, a page fetches nothing."""

    tile_url: str | None = Field(
        None, description="Tile server that readers' browsers call, as https://example.org/{z}/{x}/{y}.png"
    )
    tile_credit: str = Field("", description="The credit that the tiles' licence asks for")

    @field_validator("tile_url")
    @classmethod
    def _names_a_tile(cls, url: str | None) -> str | None:
        """The server's name goes into the page's security policy, so it may hold nothing else."""
        is_address = url and re.fullmatch(r"https?://[A-Za-z0-9.-]+(:\d+)?/\S*", url)
        if url is not None and not (is_address and all(f"{{{axis}}}" in url for axis in "zxy")):
            raise ValueError(Message("gis.bad_tile_url"))
        return url
