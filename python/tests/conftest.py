import subprocess
import sys

import numpy as np
import pytest

DIM = 16


def texts(seed, count, dim=DIM, longest=12):
    """Documents of words with some noise. The values are exact in every float type."""
    rng = np.random.default_rng(seed)
    words = np.random.default_rng(0).integers(-12, 13, (500, dim))
    made = []
    for _ in range(count):
        chosen = words[rng.zipf(1.2, rng.integers(1, longest + 1)) % len(words)]
        made.append(((chosen + rng.integers(-3, 4, chosen.shape)) / 16).astype(np.float32))
    return made


def usim(query, document, gamma=1, weights=None):
    best = -np.sort(-(query.astype(np.float64) @ document.T.astype(np.float64)))[:, :gamma]
    return float(best.mean(axis=1) @ (np.ones(len(query)) if weights is None else weights))


def best_scores(query, documents, k=10, **settings):
    return sorted((usim(query, document, **settings) for document in documents), reverse=True)[:k]


def padded(documents, left=False):
    stack = np.zeros((len(documents), max(map(len, documents)), documents[0].shape[1]), np.float32)
    for row, document in zip(stack, documents, strict=True):
        row[slice(-len(document), None) if left else slice(len(document))] = document
    return stack


def contents(store):
    return [(one.id, one.vectors.tolist(), one.metadata) for one in store.documents()]


def python(code, *arguments, **options):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "store"


@pytest.fixture(scope="session")
def documents():
    return texts(1, 40)
