"""The errors a user can mend. Each message says where, what and how."""

from wearline.messages import Message, verbatim


class WearlineError(Exception):
    """Shown to the user as a message, never as a traceback, and never retried.

    It is raised with a `Message`, so that a page can give it in French. `str` gives it in English.
    """

    @property
    def message(self) -> Message:
        given = self.args[0] if self.args else None
        return given if isinstance(given, Message) else verbatim(str(self))


class InputError(WearlineError, ValueError):
    """A file or an array is not what it must be."""


class SettingsError(WearlineError, ValueError):
    """A setting is unknown, or its value is not allowed."""


class SuiteError(SettingsError):
    """An operator's expectation suite cannot be read or applied."""


class WorkspaceError(WearlineError):
    """The workspace is missing, damaged, empty or written by a newer Wearline."""


class EstimationError(WearlineError, ValueError):
    """The data cannot identify the model."""
