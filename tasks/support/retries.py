"""When a task that failed is tried again."""

import errno
from typing import Any

from prefect.client.schemas.objects import State

# A full disk, a refused permission or a missing file will be the same in ten seconds.
LASTING = {errno.ENOSPC, errno.EDQUOT, errno.EACCES, errno.EROFS, errno.ENOENT, errno.EFBIG}


def is_passing(task: Any, task_run: Any, state: State[Any]) -> bool:
    """Whether the fault may be transient, as that of a network drive is. Bad input and bugs are not."""
    error = state.data
    return isinstance(error, OSError) and error.errno not in LASTING


RETRIES: dict[str, Any] = {"retries": 2, "retry_delay_seconds": [2, 10], "retry_condition_fn": is_passing}
