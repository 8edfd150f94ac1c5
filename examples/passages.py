"""Text in, passages out, with a model from the Hugging Face hub.

pip install pylate
python examples/passages.py "what do cats eat"
python examples/passages.py "your question" --passages yours.txt
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pylate import models

import sheafdb

PASSAGES = [
    "Paris is the capital of France, and lies on the Seine.",
    "Cats eat meat and fish, and sleep for most of the day.",
    "A violin has four strings, which are tuned in fifths.",
    "The Nile flows north through eleven countries.",
]


def encoded(model: Any, passages: list[str]) -> Iterator[tuple[int, Any, dict[str, str]]]:
    """A few at a time, so that the vectors of a large collection are never all in memory."""
    for first in range(0, len(passages), 64):
        texts = passages[first : first + 64]
        for at, vectors in enumerate(model.encode(texts, is_query=False)):
            yield first + at, vectors, {"text": texts[at]}


def main() -> None:
    parser = argparse.ArgumentParser(description="Finds the passages that answer a question.")
    parser.add_argument("question")
    parser.add_argument("--passages", type=Path, help="a text file with one passage a line")
    parser.add_argument("--model", default="lightonai/GTE-ModernColBERT-v1")
    args = parser.parse_args()
    lines = args.passages.read_text("utf-8-sig").splitlines() if args.passages else PASSAGES

    model = models.ColBERT(args.model)
    documents = encoded(model, [line for line in lines if line.strip()])
    with tempfile.TemporaryDirectory() as folder, sheafdb.load(folder, documents) as store:
        query = model.encode([args.question], is_query=True)[0]
        for hit in store.search(query, k=3, metadata=True):
            print(f"{hit.score:6.2f}  {(hit.metadata or {})['text']}")


if __name__ == "__main__":
    main()
