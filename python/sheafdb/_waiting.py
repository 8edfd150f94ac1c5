"""Waiting for long native work, so that progress shows and Ctrl-C is heard."""

import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeAlias, TypeVar

from . import _native

T = TypeVar("T")

#: Whether to show progress on standard error, or a function of the stage, the work done and its
#: total. With None it shows on a terminal and in a notebook.
Progress: TypeAlias = bool | Callable[[str, int, int], object] | None

_POLL_SECONDS = 0.1


class Display:
    """Passes reports on, or keeps one line of standard error up to date."""

    def __init__(self, progress: Progress) -> None:
        if progress is None:
            progress = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self._progress = progress
        self._stage, self._start, self._width = "", 0.0, 0

    def show(self, stage: str, done: int, total: int) -> None:
        """A total of 0 is one that is not known."""
        if callable(self._progress):
            self._progress(stage, done, total)
        elif self._progress:
            if stage != self._stage:
                self._stage, self._start = stage, time.monotonic()
            line = f"{stage}: {done:,}"
            if 0 < done <= total:
                left = (time.monotonic() - self._start) * (total - done) / done
                line = f"{stage}: {100 * done // total}%, {left:.0f} s left"
            self._write(line)

    def clear(self) -> None:
        if self._width:
            self._write("")

    def _write(self, line: str) -> None:
        print(f"\r{line:{self._width}}\r", end="", file=sys.stderr, flush=True)
        self._width = len(line)


def run(
    work: Callable[[], T],
    monitor: _native.Monitor | None = None,
    display: Display | None = None,
    *,
    stops: bool = False,
) -> T:
    """Does the work on another thread. After an interrupt, work that `stops` is asked to and is
    waited for. Any other ends in the background, which is as safe as a crash would be."""
    outcome: Future[T] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=attempt, name="sheafdb", daemon=True).start()
    try:
        while wait([outcome], _POLL_SECONDS).not_done:
            if monitor and display and (report := monitor.take()):
                display.show(*report)
    except BaseException:
        if monitor and stops:
            monitor.stop()
            wait([outcome])
        raise
    return outcome.result()
