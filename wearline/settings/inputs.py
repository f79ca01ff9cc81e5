"""Settings for reading and validating input files."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from wearline.messages import Message
from wearline.settings.base import Group

Headers = str | list[str] | None
Unit = Literal["m", "km", "mi", "ft", "yd", "ch"]
SelfCheck = Literal[
    "two_lines", "overlap", "stacked", "too_long", "swapped_dates", "placeholder_date", "works"
]


def _as_texts(given: Any) -> Any:
    return [str(value) for value in (given if isinstance(given, list) else [given])]


Values = Annotated[list[str], BeforeValidator(_as_texts)]


class Columns(Group):
    """Headers of your files, only where they are not recognised. A list gives each file's own."""

    line: Headers = Field(None, description="Header of the line's name; a list is joined into one name")
    direction: Headers = Field(None, description="Header of the direction, which makes separate lines")
    marking: Headers = Field(None, description="Header of the marking's place (centre, edge), likewise")
    position: Headers = Field(
        None, description='Header of the position along the line; "" if each line is a single point'
    )
    position_end: Headers = Field(None, description="Header of the end, where a reading covers an extent")
    position_unit: Unit | None = Field(
        None, description="Unit of positions, where the header does not give it"
    )
    marker: Headers = Field(None, description="Header of the marker (PR) that the position counts from")
    offset: Headers = Field(None, description="Header of the distance from that marker (abscisse)")
    offset_unit: Unit | None = Field(
        None, description="Unit of that distance, where the header does not give it"
    )
    department: Headers = Field(None, description="Header of the département, in which markers restart")
    date: Headers = Field(None, description="Header of the date or year")
    latitude: Headers = Field(None, description="Header of the latitude, for the map")
    longitude: Headers = Field(None, description="Header of the longitude")
    x: Headers = Field(None, description="Header of the easting, in the system of files.crs")
    y: Headers = Field(None, description="Header of the northing")
    traffic: Headers = Field(None, description="Header of the daily traffic, for the decay curves")
    covariates: list[str] = Field([], description="Headers of columns to fit as covariates of lifetime")
    status: Headers = Field(None, description="Works log: header of the status (done, committed, external)")
    treatment: Headers = Field(None, description="Works log: header of the treatment or product used")
    id: Headers = Field(None, description="Pipes: header of the identifier, in the inventory and the log")
    laid: Headers = Field(None, description="Pipes: header of the date or year of laying")
    length: Headers = Field(None, description="Pipes: header of the length; metres unless it says otherwise")
    ignore: list[str] = Field([], description="Headers to leave unread even though they are recognised")


class Files(Group):
    """How your files are written, only where a file leaves it open."""

    encoding: str | None = Field(None, description="Code page of files that are not Unicode, such as cp1250")
    decimal: Literal[".", ","] | None = Field(None, description="Decimal mark, where 1,234 could be either")
    date_order: Literal["day-first", "month-first"] | None = Field(
        None, description="Order of dates, where 03/04/2016 could be either"
    )
    sheets: list[str] = Field([], description="Sheets or GIS layers to read; unset, all that hold a table")
    line: str | None = Field(None, description="The line of files that name none; unset, the file's name")
    blocks: Literal["lines", "repeats"] | None = Field(
        None,
        description="What sheets or blocks over the same places are; unset, told by their names and readings",
    )
    crs: str | None = Field(
        None, description="Coordinate system of x and y, and of GIS files that name none, such as EPSG:2154"
    )
    settle_seconds: float = Field(
        2, ge=0, le=600, description="Time a file of the inbox must stay unchanged before it is read"
    )

    @field_validator("crs")
    @classmethod
    def _system_exists(cls, name: str | None) -> str | None:
        if name is not None:
            import pyproj

            try:
                system = pyproj.CRS(name)
            except pyproj.exceptions.CRSError:
                system = None
            if system is None or not (system.is_projected or system.is_geographic):
                raise ValueError(Message("gis.unknown_crs", name=name))
        return name

    @field_validator("encoding")
    @classmethod
    def _encoding_exists(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except LookupError:
            raise ValueError(Message("bad_setting.encoding", name=name)) from None
        return name


class Filter(Group):
    """Use only some rows, by the value of a column. It applies to the files that have the column."""

    column: str = Field(description="Header of the column")
    keep: Values = Field([], description="Use only the rows with one of these values")
    drop: Values = Field([], description="Use all rows but those with one of these values")
    kind: Literal["campaign", "works", "register", "markers", "pipes", "failures"] | None = Field(
        None, description="The one kind of file to filter; unset, every kind"
    )

    @model_validator(mode="after")
    def _keeps_or_drops(self) -> Self:
        if bool(self.keep) == bool(self.drop):
            raise ValueError(Message("bad_setting.filter", column=self.column))
        return self


class Validation(Group):
    """When readings are set aside, and when a file is refused whole."""

    max_bad_share: float = Field(0.2, ge=0, le=1, description="Refuse a file with a larger share of bad rows")
    max_missing_share: float = Field(
        0.5, ge=0, le=1, description="Refuse a campaign with a larger share of rows without a reading"
    )
    min_coverage: float = Field(
        0.5, ge=0, le=1, description="Warn when a campaign reads less of a line than this share of the usual"
    )
    stuck_points: int = Field(
        20, ge=3, description="The same reading over this many points in a row means a stuck instrument"
    )
    shift_factor: float = Field(
        4, gt=1, description="A campaign this many times off the others, and far from the limit, is suspect"
    )
    max_offset_m: float = Field(
        50, gt=0, description="A reading with only coordinates is set aside if it is further from its line"
    )
    max_gap_km: float = Field(
        100, gt=0, description="A few readings this far from the rest of their line have a wrong position"
    )
    skip: list[SelfCheck] = Field(
        [], description="Checks for a misreading to leave out, where your files are right"
    )

    def checks(self, name: SelfCheck) -> bool:
        return name not in self.skip


class Campaigns(Group):
    """How campaigns are dated and told apart."""

    month: int = Field(9, ge=1, le=12, description="Usual month; a bare year means the 15th of it")
    gap_days: float = Field(45, gt=0, description="A longer pause in a line's readings starts a new campaign")
    interval_months: float | None = Field(
        None, gt=0, description="Time between future campaigns; unset, the usual one in the data"
    )
