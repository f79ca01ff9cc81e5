"""What every table of settings shares."""

from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

from wearline.messages import Message


class Group(BaseModel):
    """One table of `wearline.toml`. A field's description is its comment there and in the manual.

    A validator refuses a value with `raise ValueError(Message(...))`.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                close = get_close_matches(key, cls.model_fields, n=1, cutoff=0.5)
                code = "bad_setting.misspelt_key" if close else "bad_setting.unknown_key"
                raise ValueError(Message(code, key=key, close=close, known=list(cls.model_fields)))
        return given
