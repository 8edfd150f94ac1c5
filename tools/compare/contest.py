"""Taking each engine through its trials, and keeping the results."""

import json
import shutil
import sys
from functools import partial
from pathlib import Path

from . import confine
from .confine import Failed, Job, Limits, TooLarge
from .data import KS, Data
from .engines import BASELINES, ENGINES
from .trials import Figures, Trial

#: Throughput and cold runs use the first setting with this recall, or else the best.
WORKING_RECALL = 0.95
#: An engine is at its best within this much of its highest recall.
NEAR_BEST = 0.01
#: A cold run has this share of the size of the vectors in f16, or at least so many bytes.
COLD_SHARE, COLD_LEAST = 6, 96 << 20
FEWEST_DOCUMENTS = 1000


class Contest:
    def __init__(self, data: Data, memory: int, seconds: float, rounds: int) -> None:
        self.data, self.limits, self.rounds = data, Limits(memory, seconds), rounds
        self.path = data.work / "results.json"
        #: By number of documents, engine and trial. A trial that failed has an "error".
        self.results: dict[str, dict[str, dict[str, Figures]]] = (
            json.loads(self.path.read_text()) if self.path.exists() else {}
        )

    def folder_of(self, name: str, size: int) -> Path:
        return self.data.work / f"{name.split()[0]}-{size}"

    def run_ours(self) -> None:
        self._search("sheafdb", self.data.size)
        for name in BASELINES:
            self._search(name, self.data.size)

    def run_peer(self, name: str, size: int) -> None:
        while "error" in (built := self._build(name, size)):
            size //= 2
            if size < FEWEST_DOCUMENTS or not built["too large"]:
                return
        self._search("sheafdb", size)
        self._search(name, size)

    def _trial(self, name: str, size: int) -> Trial:
        return Trial(self.data, name, size, self.folder_of(name, size))

    def _done(self, name: str, size: int) -> dict[str, Figures]:
        return self.results.setdefault(str(size), {}).setdefault(name, {})

    def _once(
        self, name: str, size: int, trial: str, job: Job, limits: Limits, turn: int = 1
    ) -> Figures:
        """A later turn of a warm trial goes into the mean of its times."""
        done = self._done(name, size)
        known = done.get(trial, {})
        is_next = "curves" in known and known.get("rounds", 1) < turn
        if is_next or not is_settled(done.get(trial)):
            print(f"{name}, {size:,} documents: {trial}", file=sys.stderr)
            try:
                found = confine.run(job, limits)
                done[trial] = averaged(known, found) if is_next else found
                if is_next and trial == "warm":
                    # These ran at settings that were picked by the old times.
                    for later in ("busy", *(f"cold {k}" for k in KS)):
                        done.pop(later, None)
            except Failed as error:
                print(f"  {error}", file=sys.stderr)
                failure = {"error": str(error), "too large": isinstance(error, TooLarge)}
                done[trial] = known if is_next else failure
            self.path.write_text(json.dumps(self.results, indent=1))
        return done[trial]

    def _build(self, name: str, size: int) -> Figures:
        trial = self._trial(name, size)
        if not is_settled(self._done(name, size).get("build")):
            shutil.rmtree(trial.folder, ignore_errors=True)
            trial.folder.mkdir()
        return self._once(name, size, "build", trial.build, self.limits)

    def _search(self, name: str, size: int) -> None:
        ours, trial = self._build("sheafdb", size), self._trial(name, size)
        if "error" in ours:
            sys.exit(f"error: sheafdb cannot load the documents: {ours['error']}")
        self.data.answers(size)
        pinned = Limits(self.limits.memory, self.limits.seconds, is_pinned=True)
        for turn in range(1, self.rounds + 1):
            warm = self._once(name, size, "warm", trial.warm, pinned, turn)
            if "error" in warm:
                return
            if name != "sheafdb":
                # A machine's speed drifts, so the two sides of a ratio take turns.
                self._once(name, size, "ours", self._trial("sheafdb", size).warm, pinned, turn)
        settings = {k: working_point(warm["curves"][str(k)])["setting"] for k in KS}
        self._once(name, size, "busy", partial(trial.busy, settings), self.limits)
        if confine.can_cap_the_cache() and not ENGINES[name].is_scan:
            cap = max(ours["vector bytes"] // COLD_SHARE, COLD_LEAST)
            for k in KS:
                cold = partial(trial.cold, k, settings[k], cap)
                self._once(name, size, f"cold {k}", cold, Limits(cap, 60, is_pinned=True))


def is_settled(figures: Figures | None) -> bool:
    """A trial that failed is tried again by the next run, unless a limit ended it."""
    return figures is not None and figures.get("too large", True)


def averaged(known: Figures, found: Figures) -> Figures:
    """The mean time of each setting, over the earlier rounds and one more."""

    def mean(old: Figures, new: Figures) -> Figures:
        count = old.get("count", 1) + 1
        return {**old, "ms": old["ms"] + (new["ms"] - old["ms"]) / count, "count": count}

    curves = {
        k: [*map(mean, old, found["curves"][k]), *old[len(found["curves"][k]) :]]
        for k, old in known["curves"].items()
    }
    return {**known, "curves": curves, "rounds": known.get("rounds", 1) + 1}


def working_point(curve: list[Figures], wanted: float = WORKING_RECALL) -> Figures:
    """The fastest setting with that recall, or else the fastest at the engine's best."""
    best = max(point["recall"] for point in curve)
    least = wanted if best >= wanted else best - NEAR_BEST
    return min((point for point in curve if point["recall"] >= least), key=lambda one: one["ms"])
