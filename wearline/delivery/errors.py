"""How a delivery can fail."""

from wearline.errors import WearlineError
from wearline.messages import Message


class DeliveryError(WearlineError):
    """A plan or an alert was not delivered. `is_passing` marks a transient fault, worth a retry."""

    def __init__(self, message: Message | str, is_passing: bool = False) -> None:
        super().__init__(message)
        self.is_passing = is_passing


class UnknownOutcome(DeliveryError):
    """The mail server has the whole mail, and did not say whether it accepts it."""
