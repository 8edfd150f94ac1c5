"""nDCG@10 through PyLate's retriever, beside exact search. The set needs a qrels.tsv."""

import math
from collections import defaultdict

from pylate import retrieve

import sheafdb
import sheafdb.pylate
from sets import Bench, bench


def ndcg(ranking: list[str], grades: dict[str, float]) -> float:
    def gain(found: list[float]) -> float:
        return sum(grade / math.log2(rank + 2) for rank, grade in enumerate(found[:10]))

    return gain([grades.get(id, 0) for id in ranking]) / gain(sorted(grades.values())[::-1])


def main(run: Bench) -> None:
    labels: dict[str, dict[str, float]] = defaultdict(dict)
    for line in (run.folder / "qrels.tsv").read_text().splitlines():
        query, document, grade = line.split()
        labels[query][document] = float(grade)
    names, documents = [one.id for one in sheafdb.read(run.folder / "queries")], [*run.documents()]

    index = sheafdb.pylate.Index(run.scratch)
    index.add_documents([one.id for one in documents], [one.vectors for one in documents])
    retrieved = retrieve.ColBERT(index).retrieve(run.queries, k=10)
    exact = sheafdb.score.rank(run.queries, documents)
    for name, rankings in {
        "PyLate": [[hit["id"] for hit in hits] for hits in retrieved],
        "exact": [[hit.id for hit in hits] for hits in exact],
    }.items():
        pairs = zip(rankings, names, strict=False)
        scores = [ndcg(ranking, labels[query]) for ranking, query in pairs if query in labels]
        print(f"{name}: nDCG@10 {sum(scores) / len(scores):.4f} over {len(scores)} queries")


if __name__ == "__main__":
    with bench(__doc__, docs=10_000, queries=500) as run:
        main(run)
