"""Waiting for Ray's answers, and for a killed process's lock."""

import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import ray
from ray.exceptions import GetTimeoutError, RayError, RayTaskError

from ..errors import Error, InvalidOption, Locked, ShardError

T = TypeVar("T")

#: How often Ray runs a task or a call again after its worker is lost.
RETRIES = 3
# A worker may still be dying when Ray starts the next, and NFS keeps a lost node's lock for 90 s.
_LOCK_SECONDS = 120.0


def when_unlocked(work: Callable[[], T]) -> T:
    deadline = time.monotonic() + _LOCK_SECONDS
    while time.monotonic() < deadline:
        try:
            return work()
        except Locked:
            time.sleep(0.1)
    return work()


def check_timeout(timeout: float | None) -> None:
    if timeout is not None and timeout <= 0:
        raise InvalidOption(f"timeout must be above zero, not {timeout}")


def gather(calls: Mapping[int, Any], timeout: float | None) -> list[Any]:
    """Each shard's answer. All are waited for, so that no call is left running after an error."""
    ray.wait(list(calls.values()), num_returns=len(calls), timeout=timeout)
    answers = []
    for shard, call in calls.items():
        try:
            answers.append(ray.get(call, timeout=1))
        except GetTimeoutError:
            raise ShardError(f"shard {shard} did not answer within {timeout} s") from None
        except RayError as error:
            if isinstance(error, RayTaskError) and isinstance(error.cause, Error):
                raise error.cause from None
            raise ShardError(f"shard {shard} failed: {error}") from error
    return answers
