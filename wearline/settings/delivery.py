"""Settings for the schedule, the pages and delivery to teams."""

import re
import shlex
from datetime import date
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, field_validator, model_validator

from wearline.messages import Language, Message
from wearline.settings.base import Group

USUAL_PORTS = {"starttls": 587, "tls": 465, "none": 25}


def _one_address(text: str) -> str:
    if not re.fullmatch(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w.-]+", text, re.ASCII):
        raise ValueError(Message("bad_setting.address", text=repr(text)))
    return text


Address = Annotated[str, AfterValidator(_one_address)]


class Team(Group):
    """A team that receives its part of each plan."""

    name: str = Field(min_length=1, description="The team's name")
    lines: list[str] | None = Field(None, min_length=1, description="Its lines; unset, all of them")
    from_m: float | None = Field(None, description="Start of its stretch of those lines")
    to_m: float | None = Field(None, description="End of its stretch of those lines")
    folder: str | None = Field(
        None, min_length=1, description="Folder that receives its files, relative to the workspace"
    )
    email: list[Address] = Field([], description="Addresses that receive its files")
    language: Language | None = Field(None, description="Language of its files; unset, that of [reports]")

    @field_validator("lines", "email", mode="before")
    @classmethod
    def _one_is_a_list(cls, given: object) -> object:
        return [given] if isinstance(given, str) else given

    @model_validator(mode="after")
    def _can_be_served(self) -> Self:
        if self.from_m is not None and self.to_m is not None and self.from_m >= self.to_m:
            raise ValueError(Message("bad_setting.stretch", start=self.from_m, end=self.to_m))
        if self.folder is None and not self.email:
            raise ValueError(Message("bad_setting.no_destination", team=self.name))
        return self


class Reports(Group):
    """The pages and workbooks for people."""

    language: Language = Field("en", description="Language of pages, workbooks, mail and alerts")
    currency: str = Field("", description="Sign or code shown beside costs, such as € or USD")
    lines_on_one_page: int = Field(
        10, ge=1, description="A network with more lines gets an index and a page per line"
    )


class Mail(Group):
    """The mail server. Nothing is sent unless it is set."""

    host: str | None = Field(None, min_length=1, description="Name of the SMTP server")
    port: int | None = Field(None, ge=1, le=65535, description="Its port; unset, 587, 465 or 25 by security")
    security: Literal["starttls", "tls", "none"] = Field(
        "starttls", description="Encryption; the server's certificate is always checked"
    )
    ca_file: str | None = Field(None, description="PEM file of your own certificate authority")
    sender: Address | None = Field(None, description="Address that mail comes from")
    username: str | None = Field(None, description="Login name; unset, no login")
    password_env: str = Field(
        "WEARLINE_SMTP_PASSWORD",
        pattern=r"^[A-Z_][A-Z0-9_]*$",
        description="Environment variable that holds the password",
    )
    password_secret: str | None = Field(
        None, description="Name of a Prefect Secret block that holds it, if that variable is not set"
    )
    token_command: list[str] | None = Field(
        None, min_length=1, description="Command that prints an OAuth 2 access token, to use instead"
    )
    operator: list[Address] = Field([], description="Addresses told of failures, refusals and late campaigns")
    max_megabytes: float = Field(10, gt=0, description="Largest mail; files that do not fit are left out")
    timeout_seconds: float = Field(30, gt=0, description="Longest wait for an answer from the server")
    accept_seconds: float = Field(
        600, gt=0, description="The same once the mail's contents are under way; RFC 5321 asks for 600"
    )
    repeat_minutes: float = Field(
        30, ge=0, description="Wait before repeating a mail of unknown outcome; it doubles at each repeat"
    )

    @property
    def effective_port(self) -> int:
        return self.port or USUAL_PORTS[self.security]

    @field_validator("operator", mode="before")
    @classmethod
    def _one_is_a_list(cls, given: object) -> object:
        return [given] if isinstance(given, str) else given

    @field_validator("token_command", mode="before")
    @classmethod
    def _text_is_split_into_words(cls, given: object) -> object:
        return shlex.split(given) if isinstance(given, str) else given

    @model_validator(mode="before")
    @classmethod
    def _keeps_no_password(cls, given: object) -> object:
        if isinstance(given, dict) and "password" in given:
            raise ValueError(Message("bad_setting.password"))
        return given

    @model_validator(mode="after")
    def _can_send(self) -> Self:
        if self.host and not self.sender:
            raise ValueError(Message("bad_setting.no_sender"))
        if self.operator and not self.host:
            raise ValueError(Message("bad_setting.no_host"))
        if self.token_command and not self.username:
            raise ValueError(Message("token.no_username"))
        if self.username and self.security == "none":
            raise ValueError(Message("bad_setting.clear_login"))
        return self


class ScheduleSettings(Group):
    """When `wearline serve` runs the job."""

    month: int = Field(10, ge=1, le=12, description="Month of the yearly run")
    day: int = Field(1, ge=1, le=31, description="Its day of the month")
    hour: int = Field(6, ge=0, le=23, description="Its hour")
    timezone: str = Field("Europe/Paris", description="Time zone of that hour")
    overdue_days: int = Field(
        180, ge=1, description="The yearly run raises an alert for a line with no reading this recent"
    )
    sweep_minutes: float = Field(15, ge=0.1, description="Time between looks at the inbox for late files")
    redeliver_minutes: float = Field(60, ge=0.1, description="Time between tries of a failed delivery")
    time_limit_minutes: float = Field(360, gt=0, description="A run that lasts longer is stopped as hung")

    @property
    def cron(self) -> str:
        return f"0 {self.hour} {self.day} {self.month} *"

    @model_validator(mode="after")
    def _comes_every_year(self) -> Self:
        try:
            date(2001, self.month, self.day)  # Not a leap year, so 29 February is refused.
        except ValueError:
            raise ValueError(Message("bad_setting.day", month=self.month, day=self.day)) from None
        try:
            ZoneInfo(self.timezone)
        except (KeyError, ValueError, OSError):
            raise ValueError(Message("bad_setting.timezone", name=self.timezone)) from None
        return self
