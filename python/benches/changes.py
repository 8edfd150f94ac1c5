"""Recall of a store that grew, drifted or shrank, beside a bulk load of the same documents."""

import numpy as np

import sheafdb
from sets import Bench, Tokens, bench, quality


def add(store: sheafdb.Store, documents: list[Tokens]) -> None:
    for first in range(0, len(documents), 128):
        batch = documents[first : first + 128]
        store.add(range(len(store), len(store) + len(batch)), batch)


def compare(run: Bench, name: str, store: sheafdb.Store) -> None:
    with store, sheafdb.load(run.scratch / f"{name}-loaded", store.documents()) as loaded:
        store.settle()
        store.verify()
        print(f"{name}: {quality(store, run.queries)}; loaded: {quality(loaded, run.queries)}")


def main(run: Bench) -> None:
    documents = [document.vectors for document in run.documents()]
    store = sheafdb.open(run.scratch / "grown", documents[0].shape[1])
    add(store, documents)
    compare(run, "grown", store)

    # The old documents are those at one end of the direction in which topics differ most.
    means = np.array([document.mean(axis=0) for document in documents])
    direction = np.linalg.eigh(np.cov(means.T))[1][:, -1]
    by_topic, old = np.argsort(means @ direction), len(documents) // 11
    store = sheafdb.load(run.scratch / "drifted", [documents[at] for at in by_topic[:old]])
    add(store, [documents[at] for at in sorted(by_topic[old:])])
    compare(run, "drifted", store)

    store = sheafdb.load(run.scratch / "shrunk", documents)
    store.delete([at for at in range(len(documents)) if at % 10])
    compare(run, "shrunk", store)


if __name__ == "__main__":
    with bench(__doc__, docs=33_000, queries=200) as run:
        main(run)
