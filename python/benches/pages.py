"""Documents of the shape of ColPali pages, made by joining passages, beside a scan."""

from collections.abc import Iterator

import numpy as np

import sheafdb
from sets import Bench, Tokens, bench, recall, timed

PAGES, TOKENS = 2000, 1030


def pages(run: Bench) -> Iterator[Tokens]:
    tokens = np.concatenate([document.vectors for document in run.documents()])
    return iter(tokens[: PAGES * TOKENS].reshape(PAGES, TOKENS, -1))


def main(run: Bench) -> None:
    with sheafdb.load(run.scratch / "store", pages(run)) as store:
        store.search_batch(run.queries[:10], strategy="exact")
        exact, scan = timed(lambda: store.search_batch(run.queries, strategy="exact", threads=1))
        found, walk = timed(lambda: store.search_batch(run.queries, threads=1))
    print(
        f"recall@10 {recall(found, exact):.3f} at {np.mean([h.docs_read for h in found]):.0f}",
        f"reads, {walk / len(found):.1f} ms, {scan / walk:.1f} times faster than the scan",
    )


if __name__ == "__main__":
    with bench(__doc__, docs=40_000, queries=100) as run:
        main(run)
