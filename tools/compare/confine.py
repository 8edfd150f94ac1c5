"""Running a job in a process of its own, under a memory cap."""

import multiprocessing
import os
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

Job = Callable[[Callable[[], None]], Any]

#: For the thread pools that count the machine's cores, and not those that they may use.
THREAD_COUNTS = ("LANCE_CPU_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS")


class Failed(Exception):
    """The job raised an error, or crashed."""


class TooLarge(Failed):
    """The job ran out of time or memory."""


@dataclass(frozen=True)
class Limits:
    memory: int
    seconds: float
    #: Whether to run on one core. Thread pools then size themselves to that.
    is_pinned: bool = False


@contextmanager
def cgroup(memory: int) -> Iterator[Path | None]:
    """A memory cgroup within our own, if we may make one. It counts the page cache too."""
    group = None
    for line in Path("/proc/self/cgroup").read_text().splitlines():
        _, kinds, own = line.split(":", 2)
        if group is None and (kinds == "" or "memory" in kinds.split(",")):
            folder = Path("/sys/fs/cgroup", kinds, own[1:], f"compare-{os.getpid()}")
            limit = folder / ("memory.limit_in_bytes" if kinds else "memory.max")
            with suppress(OSError):
                folder.mkdir()
                try:
                    with limit.open("r+") as file:
                        file.write(str(memory))
                    group = folder
                except OSError:
                    folder.rmdir()
    try:
        yield group
    finally:
        if group:
            with suppress(OSError):
                group.rmdir()


def can_cap_the_cache() -> bool:
    with cgroup(1 << 30) as group:
        return group is not None


def status(field: str, process: int | str | None = "self") -> int:
    """A process's count of bytes, or 0 if it has ended."""
    with suppress(OSError, IndexError):
        return (
            int(Path(f"/proc/{process}/status").read_text().split(f"{field}:")[1].split()[0]) << 10
        )
    return 0


def evict(folder: Path) -> None:
    for path in (path for path in folder.rglob("*") if path.is_file()):
        with path.open("rb") as file:
            os.fsync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _serve(job: Job, group: Path | None, out: Connection) -> None:
    def enter() -> None:
        if group:
            (group / "cgroup.procs").write_text(str(os.getpid()))

    try:
        out.send(job(enter))
    except Exception as error:
        out.send(Failed(f"{type(error).__name__}: {error}"))


def run(job: Job, limits: Limits) -> Any:
    """The job gets a function that starts the cap, so that it can first load its libraries.
    Without a cgroup, it is ended when its own memory passes the cap."""
    context, cores = multiprocessing.get_context("spawn"), os.sched_getaffinity(0)
    answer, out = context.Pipe(duplex=False)
    with cgroup(limits.memory) as group:
        process = context.Process(target=_serve, args=(job, group, out))
        os.sched_setaffinity(0, {max(cores)} if limits.is_pinned else cores)
        os.environ.update(dict.fromkeys(THREAD_COUNTS, str(len(os.sched_getaffinity(0)))))
        process.start()
        os.sched_setaffinity(0, cores)
        out.close()
        too_large = TooLarge(f"it needs more than {limits.memory >> 20} MiB")
        deadline = time.monotonic() + limits.seconds
        try:
            while not answer.poll(0.25):
                if time.monotonic() > deadline:
                    raise TooLarge(f"it took over {limits.seconds:.0f} s")
                if group is None and status("RssAnon", process.pid) > limits.memory:
                    raise too_large
            result = answer.recv()
        except EOFError:
            process.join()
            crash = Failed(f"it crashed with the code {process.exitcode}")
            raise too_large if process.exitcode == -signal.SIGKILL else crash from None
        finally:
            process.kill()
            process.join()
    if isinstance(result, Failed):
        raise result
    return result
