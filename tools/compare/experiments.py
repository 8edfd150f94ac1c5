"""The experiments of the MV-HNSW paper: sheafdb alone, with one thing changed at a time."""

import itertools
import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

import sheafdb

from .data import Answers, Data, Tokens, exact, numbers, recall
from .report import figure, table

#: Where the shape of the documents changes, there are this many.
RESHAPED = 2000


def measure(
    store: sheafdb.Store, queries: list[Tokens], answers: Answers, k: int = 10, **how: Any
) -> str:
    store.search_batch(queries, k, **how)
    start = time.perf_counter()
    found = store.search_batch(queries, k, threads=1, **how)
    ms = (time.perf_counter() - start) * 1e3 / len(queries)
    share, reads = recall([*map(numbers, found)], answers, k), [hits.docs_read for hits in found]
    return f"{share:.3f}, {np.mean(reads):,.0f}, {figure(ms)} ms"


@contextmanager
def loaded(data: Data, documents: list[Tokens], **how: Any) -> Iterator[sheafdb.Store]:
    folder = data.work / "experiment"
    shutil.rmtree(folder, ignore_errors=True)
    with sheafdb.load(folder, documents, progress=False, **how) as store:
        yield store
    shutil.rmtree(folder)


def both(store: sheafdb.Store, queries: list[Tokens], answers: Answers, **how: Any) -> list[str]:
    return [measure(store, queries, answers, strategy=way, **how) for way in ("guided", "paper")]


def cut(documents: list[Tokens], length: int, most: int) -> list[Tokens]:
    """The same run of tokens, in documents of another length."""
    tokens = np.concatenate(documents[: most * length // len(documents[0]) * 2 + 2])
    return [tokens[at : at + length] for at in range(0, len(tokens) - length + 1, length)][:most]


def resized(tokens: Tokens, dim: int) -> Tokens:
    """Each token's first values. For more than it has, those of the tokens after it follow."""
    copies = range(-(-dim // tokens.shape[1]))
    joined = np.hstack([np.roll(tokens, -at, axis=0) for at in copies])[:, :dim].astype(np.float32)
    return np.asarray(joined / np.linalg.norm(joined, axis=1, keepdims=True).clip(1e-9))


def shapes(data: Data, documents: list[Tokens]) -> Iterator[tuple[str, list[Tokens], list[Tokens]]]:
    for size in (data.size // 32, data.size // 8):
        yield f"{size:,} documents", documents[:size], data.queries
    for length in (16, 64, 256, 1024):
        own = cut(documents, length, RESHAPED)
        yield f"{len(own):,} documents of {length:,} tokens", own, data.queries
    for dim in (32, 128, 256, 768):
        own, asked = (
            [resized(one, dim) for one in all] for all in (documents[:RESHAPED], data.queries)
        )
        yield f"{len(own):,} documents in {dim} dimensions", own, asked


def searches(data: Data, store: sheafdb.Store, documents: list[Tokens]) -> Iterator[list[str]]:
    answers = exact(data.queries, documents, 256)
    for k in (10, 32, 128, 256):
        yield [f"k = {k}", *both(store, data.queries, answers, k=k)]
    for gamma in (2, 8):
        right = exact(data.queries, documents, 10, gamma)
        yield [f"γ = {gamma}", *both(store, data.queries, right, gamma=gamma)]
    for ant in (True, False):
        name = f"effort 192, {'with' if ant else 'without'} ANT"
        yield [name, *both(store, data.queries, answers, effort=192, ant=ant)]


def stores(data: Data, documents: list[Tokens]) -> Iterator[list[str]]:
    for name, own, queries in (shape for shape in shapes(data, documents) if shape[1]):
        with loaded(data, own) as store:
            yield [name, *both(store, queries, exact(queries, own, 10))]


def builds(data: Data, documents: list[Tokens]) -> Iterator[list[str]]:
    for own in filter(None, (documents[:2000], cut(documents, 1024, 100))):
        answers, cells = exact(data.queries, own, 10), []
        for linking in ("votes", "insertion", "paper"):
            start = time.perf_counter()
            with loaded(data, own, linking=linking) as store:
                seconds = time.perf_counter() - start
                found = store.search_batch(data.queries, strategy="paper", effort=16, ant=False)
                cells.append(
                    f"{figure(seconds)} s, {recall([*map(numbers, found)], answers, 10):.3f}"
                )
        yield [f"{len(own):,} of {np.mean([*map(len, own)]):,.0f} tokens", *cells]


def shown(rows: Iterable[list[str]]) -> list[list[str]]:
    """A row can take minutes, so each is printed as it comes."""
    done = []
    for row in rows:
        print(*row, sep=" | ", file=sys.stderr)
        done.append(row)
    return done


def run(data: Data, folder: Path) -> None:
    """`folder` has the store of all documents. Writes `experiments.md`."""
    documents = list(data.documents(data.size))
    with sheafdb.open(folder, read_only=True) as store:
        rows = shown(itertools.chain(searches(data, store, documents), stores(data, documents)))
    loads = shown(builds(data, documents))
    text = "\n".join([
        "Recall, documents read, and time on one thread:\n",
        table(["change", "guided", "paper"], rows),
        "Time to load, and the recall of a short walk along the edges alone:\n",
        table(["documents", "votes", "insertion", "with Algorithm 2"], loads),
    ])  # fmt: skip
    (data.work / "experiments.md").write_text(text)
    print(text)
