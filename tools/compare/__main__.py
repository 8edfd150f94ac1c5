"""Builds each index on the same vectors, and measures recall against time on the same cores."""

import argparse
import os
from pathlib import Path

import sheafdb

from . import experiments, report
from .contest import Contest
from .data import Data
from .engines import PEERS


def head_start(text: str) -> tuple[str, int | None]:
    name, _, documents = text.partition("=")
    if name not in PEERS or not (documents or "1").isdigit():
        raise argparse.ArgumentTypeError(f"give one of {', '.join(PEERS)}, or such as warp=20000")
    return name, int(documents) if documents else None


def main() -> None:
    parser = argparse.ArgumentParser("tools/compare/run", description=__doc__)
    add = parser.add_argument
    add("set", type=Path, help="has docs and queries: folders or files, of normalised vectors")
    add("work", type=Path, help="for indexes and the report; a second run adds what is missing")
    add("--docs", type=int, help="use only the first N documents")
    add("--queries", type=int, default=100, help="use N queries (default: 100)")
    add("--every", type=int, default=1, help="use every Nth query")
    add("--peers", type=head_start, nargs="*", default=[(name, None) for name in PEERS],
        metavar="NAME[=N]", help=f"of {', '.join(PEERS)}; N limits the documents")  # fmt: skip
    add("--rounds", type=int, default=3, help="warm times are the mean of N (default: 3)")
    add("--minutes", type=float, default=30, help="a slower build gets half the documents")
    add("--cap", type=float, default=12, help="GiB of memory for each engine (default: 12)")
    add("--experiments", action="store_true", help="also run the paper's experiments")
    args = parser.parse_args()

    # With huge pages, the peers on torch build and search faster.
    os.environ.setdefault("THP_MEM_ALLOC_ENABLE", "1")
    try:
        data = Data.of(args.set, args.work, args.docs, args.queries, args.every)
    except (sheafdb.Error, ValueError) as error:
        parser.exit(1, f"error: {error}\n")
    contest = Contest(data, int(args.cap * 2**30), 60 * args.minutes, max(args.rounds, 1))
    contest.run_ours()
    for name, documents in args.peers:
        contest.run_peer(name, min(documents or data.size, data.size))
    print(report.write(contest.results, args.work))
    if args.experiments:
        experiments.run(data, contest.folder_of("sheafdb", data.size))


if __name__ == "__main__":
    main()
