"""What is measured of one engine. Each method is a job for a new process."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from .confine import evict, status
from .data import KS, Data, Tokens, recall
from .engines import ENGINES, Engine, Setting

Figures = dict[str, Any]
Enter = Callable[[], None]

#: A scan takes as long for any query of one length, so a spread of them is enough.
SCANNED = 10
#: A cold run ends after so long, whatever queries are left.
COLD_SECONDS = 15
#: A setting's time, and throughput, are taken over at least so long.
WARM_SECONDS, BUSY_SECONDS = 1, 2


@dataclass(frozen=True)
class Trial:
    data: Data
    name: str
    size: int
    folder: Path

    def build(self, enter: Enter) -> Figures:
        engine, documents = ENGINES[self.name](self.folder), list(self.data.documents(self.size))
        enter()
        before, start = status("VmRSS"), time.perf_counter()
        engine.build(documents)
        seconds, tokens = time.perf_counter() - start, sum(map(len, documents))
        files = sum(path.stat().st_blocks * 512 for path in self.folder.rglob("*"))
        return {
            "version": getattr(engine.api, "__version__", None) or metadata.version(engine.package),
            "seconds": seconds,
            "memory": status("VmHWM") - before,
            "bytes a token": files / tokens,
            "vector bytes": 2 * tokens * documents[0].shape[1],
        }

    def warm(self, enter: Enter) -> Figures:
        """For each k, the recall and time of each setting."""
        engine, before = self._open(enter)
        answers, curves = self.data.answers(self.size), {}
        step = max(len(answers) // SCANNED, 1) if engine.is_scan else 1
        queries, answers = self.data.queries[::step], answers[::step]
        scale = self._shortness(queries)
        for k in KS:
            curve: list[Figures] = []
            for setting in engine.sweep(k):
                if not curve and k == KS[0]:
                    self._warm_up(engine, queries, setting)
                found, ms = self._time(engine, queries, k, setting)
                curve.append(
                    {"setting": setting, "recall": recall(found, answers, k), "ms": ms * scale}
                )
                is_level = len(curve) > 3 and curve[-1]["recall"] < curve[-3]["recall"] + 0.002
                if curve[-1]["recall"] >= engine.enough or (engine.is_ordered and is_level):
                    break
            curves[str(k)] = curve
        return {"curves": curves, "memory": status("VmHWM") - before}

    def busy(self, settings: dict[int, Setting], enter: Enter) -> Figures:
        """For each k, queries a second on all cores, and on one thread in turns with that."""
        (engine, _), rates = self._open(enter), {}
        queries = self.data.queries[: 2 if engine.is_scan else 40]
        cores = len(os.sched_getaffinity(0))
        for k, setting in settings.items():
            engine.search_all(queries, k, setting, cores)
            spent, rounds = [0.0, 0.0], 0
            while spent[0] < BUSY_SECONDS:
                for at, threads in enumerate([cores, 1][: 1 + (self.name == "sheafdb")]):
                    start = time.perf_counter()
                    engine.search_all(queries, k, setting, threads)
                    spent[at] += time.perf_counter() - start
                rounds += 1
            rate = rounds * len(queries) / spent[0]
            scale = self._shortness(queries) if engine.is_scan else 1
            rates[str(k)] = {"rate": rate / scale, "gain": spent[1] / spent[0]}
        return rates

    def cold(self, k: int, setting: Setting, memory: int, enter: Enter) -> Figures:
        """The mean time, from the first query after the files were evicted."""
        evict(self.folder)
        (engine, _), start, count = self._open(enter, memory), time.perf_counter(), 0
        while count < len(self.data.queries) and time.perf_counter() < start + COLD_SECONDS:
            engine.search(self.data.queries[count], k, setting)
            count += 1
        return {"ms": (time.perf_counter() - start) * 1e3 / count, "cap": memory}

    def _shortness(self, some: list[Tokens]) -> float:
        """What scales a scan's time for some queries to the mean length of all."""
        all = self.data.queries
        return sum(map(len, all)) / len(all) * len(some) / sum(map(len, some))

    def _open(self, enter: Enter, memory: int | None = None) -> tuple[Engine, int]:
        engine = ENGINES[self.name](self.folder)
        enter()
        before = status("VmRSS")
        engine.open(lambda: self.data.documents(self.size), memory)
        return engine, before

    def _warm_up(self, engine: Engine, queries: list[Tokens], setting: Setting) -> None:
        for path in (path for path in self.folder.rglob("*") if path.is_file()):
            with path.open("rb") as file:
                while file.read(1 << 24):
                    pass
        # Mapped pages cost a fault when they are first touched.
        if engine.package == "sheafdb":
            engine.search(queries[0], KS[0], {"strategy": "exact"})
        for query in queries[: 1 if engine.is_scan else 20]:
            engine.search(query, KS[0], setting)

    @staticmethod
    def _time(
        engine: Engine, queries: list[Tokens], k: int, setting: Setting
    ) -> tuple[list[list[int]], float]:
        start, passes = time.perf_counter(), 0
        while not passes or time.perf_counter() < start + WARM_SECONDS:
            found, passes = [engine.search(query, k, setting) for query in queries], passes + 1
        return found, (time.perf_counter() - start) * 1e3 / len(queries) / passes
