"""The vectors of a comparison, and the right answers."""

import itertools
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import sheafdb

Tokens = NDArray[Any]
#: For each query, the numbers and scores of the best documents.
Answers = list[list[tuple[int, float]]]

KS = (10, 128)
#: Answers go on past k, since a document that ties with the k-th is as right.
TIES = 32


@dataclass(frozen=True)
class Data:
    """Documents go by their position, since not every peer takes ids."""

    folder: Path
    work: Path
    size: int
    queries: list[Tokens]

    @staticmethod
    def of(folder: Path, work: Path, most: int | None, queries: int, every: int) -> "Data":
        asked = itertools.islice(sheafdb.read(part(folder, "queries")), every - 1, None, every)
        chosen = [query.vectors for query in itertools.islice(asked, queries)]
        size = sum(1 for _ in itertools.islice(sheafdb.read(part(folder, "docs")), most))
        if not chosen or not size:
            raise ValueError(f"{folder} must have documents and queries")
        lengths = np.linalg.norm(next(sheafdb.read(part(folder, "docs"))).vectors, axis=1)
        if not np.allclose(lengths, 1, atol=0.05):
            raise ValueError("the vectors must be normalised, since some peers take only cosine")
        work.mkdir(parents=True, exist_ok=True)
        mark, own = work / "input.json", json.dumps([str(folder.resolve()), size, queries, every])
        if mark.exists() and mark.read_text() != own:
            raise ValueError(f"{work} has results for other documents or queries")
        mark.write_text(own)
        return Data(folder, work, size, chosen)

    def documents(self, size: int) -> Iterator[Tokens]:
        """In half precision where that loses nothing."""
        for document in itertools.islice(sheafdb.read(part(self.folder, "docs")), size):
            half = document.vectors.astype(np.float16)
            yield half if np.array_equal(half, document.vectors) else document.vectors

    def answers(self, size: int) -> Answers:
        path = self.work / f"answers-{size}.json"
        if not path.exists():
            path.write_text(json.dumps(exact(self.queries, self.documents(size), max(KS))))
        answers: Answers = json.loads(path.read_text())
        return answers


def part(folder: Path, name: str) -> Path:
    """The folder of this name, or a file such as `docs.parquet`."""
    path = folder / name
    return path if path.exists() else min(folder.glob(f"{name}.*"), default=path)


def exact(queries: list[Tokens], documents: Iterable[Tokens], k: int, gamma: int = 1) -> Answers:
    ranked = sheafdb.score.rank(queries, documents, k + TIES, gamma=gamma)
    return [[(int(hit.id), hit.score) for hit in hits] for hits in ranked]


def numbers(hits: Iterable[sheafdb.Hit]) -> list[int]:
    return [int(hit.id) for hit in hits]


def recall(found: list[list[int]], answers: Answers, k: int) -> float:
    matched = 0
    for own, right in zip(found, answers, strict=True):
        bar = right[:k][-1][1]
        matched += len({*own[:k]} & {number for number, score in right if score >= bar})
    return matched / sum(len(right[:k]) for right in answers)
