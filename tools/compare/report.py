"""The results as tables and as pictures."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .contest import working_point
from .data import KS
from .engines import ENGINES
from .trials import Figures

Results = dict[str, dict[str, dict[str, Figures]]]
RECALLS = (0.90, 0.95)


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (head, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(head), *lines[1:]]) + "\n"


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.1f}" if value >= 1 else f"{value:.2f}"


def front(curve: list[Figures]) -> list[tuple[float, float]]:
    """The recall and time of each setting that no other beats in both."""
    points: list[tuple[float, float]] = []
    for point in sorted(curve, key=lambda point: point["ms"]):
        if not points or point["recall"] > points[-1][0]:
            points.append((point["recall"], point["ms"]))
    return points


def time_at(curve: list[Figures], recall: float) -> float:
    """Between two settings, the logarithm of the time is taken to be linear in the recall."""
    points = front(curve)
    for (low, fast), (high, slow) in itertools.pairwise(points):
        if low < recall <= high:
            return float(fast * (slow / fast) ** ((recall - low) / (high - low)))
    return points[0 if recall <= points[0][0] else -1][1]


def _entries(results: Results, trial: str) -> Iterator[tuple[str, str, dict[str, Figures]]]:
    for size in sorted(results, key=int, reverse=True):
        for name in (name for name in ENGINES if trial in results[size].get(name, ())):
            yield name, f"{int(size):,}", results[size][name]


def _speeds(results: Results) -> str:
    def cell(trials: dict[str, Figures], k: int, wanted: float) -> str:
        theirs, ours = (
            trials.get(trial, trials["warm"]).get("curves") for trial in ("warm", "ours")
        )
        if not theirs or not ours:
            return "failed"
        recall = min(wanted, working_point(theirs[str(k)], wanted)["recall"])
        ms, own = time_at(theirs[str(k)], recall), time_at(ours[str(k)], recall)
        short = f" at {recall:.2f}" if recall < wanted else ""
        return f"{figure(ms)} ms{short}" + (f" ({figure(ms / own)}×)" if "ours" in trials else "")

    columns = list(itertools.product(KS, RECALLS))
    rows = (
        [name, size, *(cell(trials, *column) for column in columns)]
        for name, size, trials in _entries(results, "warm")
    )
    return table(["engine", "documents", *(f"recall@{k} {r:.2f}" for k, r in columns)], rows)


def _work(results: Results) -> str:
    def cells(trials: dict[str, Figures], k: int) -> list[str]:
        busy, cold = trials["busy"].get(str(k)), trials.get(f"cold {k}", {})
        return [
            f"{working_point(trials['warm']['curves'][str(k)])['recall']:.2f}",
            figure(busy["rate"]) if busy else "failed",
            f"{figure(cold['ms'])} ms" if "ms" in cold else "failed" if cold else "",
        ]

    head = [name for k in KS for name in (f"recall@{k}", "queries/s", "cold")]
    rows = (
        [name, size, *(cell for k in KS for cell in cells(trials, k))]
        for name, size, trials in _entries(results, "busy")
    )
    return table(["engine", "documents", *head], rows)


def _costs(results: Results) -> str:
    def row(name: str, size: str, trials: dict[str, Figures]) -> list[str]:
        build = trials["build"]
        if "error" in build:
            return [name, size, build["error"], "", "", ""]
        peaks = [trials.get(trial, {}).get("memory", 0) >> 20 for trial in ("build", "warm")]
        costs = [f"{figure(build['seconds'])} s", *(f"{peak:,} MiB" for peak in peaks)]
        return [f"{name} {build['version']}", size, *costs, f"{build['bytes a token']:.0f}"]

    head = ["engine", "documents", "build", "its memory", "memory to search", "bytes a token"]
    return table(head, itertools.starmap(row, _entries(results, "build")))


def _draw(results: Results, k: int, path: Path) -> None:
    pyplot, ticker = import_module("matplotlib.pyplot"), import_module("matplotlib.ticker")
    pyplot.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "compare", "font.size": 9})
    sizes = [
        size for size in sorted(results, key=int) if "warm" in results[size].get("sheafdb", ())
    ]
    picture, panels = pyplot.subplots(
        1,
        len(sizes),
        figsize=(4.2 * len(sizes), 3.6),
        sharey=True,
        squeeze=False,
        layout="constrained",
    )
    lines: dict[str, Any] = {}
    for size, panel in zip(sizes, panels[0], strict=True):
        for colour, name in enumerate(ENGINES):
            if curves := results[size].get(name, {}).get("warm", {}).get("curves"):
                recalls, times = zip(*front(curves[str(k)]), strict=True)
                style = {"color": f"C{colour}", "lw": 2.5 if name == "sheafdb" else 1.2, "ms": 4}
                lines[name] = panel.plot(times, recalls, "o-", **style)[0]
        panel.set(xscale="log", ylim=(0.5, 1.01), title=f"{int(size):,} documents")
        panel.set_xlabel("milliseconds a query, on one core")
        panel.xaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
        panel.xaxis.set_minor_formatter(ticker.NullFormatter())
        panel.grid(alpha=0.3)
    panels[0][0].set_ylabel(f"recall@{k}")
    picture.legend(lines.values(), lines, loc="outside lower center", ncols=4, frameon=False)
    picture.savefig(path, metadata={"Date": None, "Creator": None})


def write(results: Results, folder: Path) -> str:
    """Writes `report.md`, and a picture for each k. Returns the report."""
    failures = [
        f"- {name}, {size} documents, {trial}: {figures['error']}\n"
        for name, size, trials in _entries(results, "warm")
        for trial, figures in trials.items()
        if "error" in figures
    ]
    ours = results[max(results, key=int)]["sheafdb"]
    curve = ours["warm"]["curves"][str(KS[0])]
    best, cost = front(curve)[-1][0], time_at(curve, 0.99) / time_at(curve, 0.95)
    tail = f", and 0.99 takes {cost:.1f} times as long as 0.95" if best >= 0.99 else ""
    text = "\n".join([
        "Time at equal recall, warm and on one core, and how many times that of sheafdb:\n",
        _speeds(results),
        f"For sheafdb, recall@10 reaches {best:.3f}{tail}. All cores are"
        f" {ours['busy'][str(KS[0])]['gain']:.2f} times as fast as one.\n",
        "At one setting each: on all cores, and cold under a cap:\n",
        _work(results),
        _costs(results),
        "".join(failures),
    ])  # fmt: skip
    (folder / "report.md").write_text(text)
    for k in KS if find_spec("matplotlib") else ():
        _draw(results, k, folder / f"recall-at-{k}.svg")
    return text
