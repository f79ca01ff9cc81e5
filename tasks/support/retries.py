"""Which faults a task tries again after."""

import errno
from typing import Any

from prefect.client.schemas.objects import State

LASTING = {errno.ENOSPC, errno.EDQUOT, errno.EACCES, errno.EROFS, errno.ENOENT, errno.EFBIG}


def is_passing(task: Any, task_run: Any, state: State[Any]) -> bool:
    """A drive or a network that stumbles may recover. Bad input, a full disk and a bug will not."""
    error = state.data
    return isinstance(error, OSError) and error.errno not in LASTING


RETRIES: dict[str, Any] = {"retries": 2, "retry_delay_seconds": [2, 10], "retry_condition_fn": is_passing}
