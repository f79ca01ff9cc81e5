"""Settings for the schedule, the pages and delivery to teams."""

from pydantic import Field

from wearline.settings.base import Group


class Team(Group):
    """A team that receives its part of each plan."""

    name: str = Field(description="The team's name")
    lines: list[str] = Field([], description="Its lines")
    from_m: float | None = Field(None, description="Start of its stretch of those lines")
    to_m: float | None = Field(None, description="End of its stretch of those lines")
    folder: str | None = Field(None, description="Folder that receives its files")
    email: list[str] = Field([], description="Addresses that receive its files")


class Reports(Group):
    """The pages and workbooks for people."""


class Mail(Group):
    """The mail server. Nothing is sent unless it is set."""


class Schedule(Group):
    """When `wearline serve` runs the job."""
