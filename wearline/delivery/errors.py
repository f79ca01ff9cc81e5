"""How a delivery can fail."""

from wearline.errors import WearlineError


class DeliveryError(WearlineError):
    """A plan or an alert did not get where it should. `is_passing` if trying again soon may do."""

    def __init__(self, message: str, is_passing: bool = False) -> None:
        super().__init__(message)
        self.is_passing = is_passing
