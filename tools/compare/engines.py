"""Each index behind one interface. A sweep lists settings from the fastest to the most careful."""

import itertools
import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

import sheafdb

from .data import Tokens, numbers

Setting = dict[str, Any]
Source = Callable[[], Iterator[Tokens]]


class Engine(ABC):
    #: The name on PyPI, and the module.
    package: str
    module: str
    #: A sweep ends at this recall.
    enough = 0.96
    is_scan = False
    #: Whether each setting does more than the one before, so that a level recall ends the sweep.
    is_ordered = True

    def __init__(self, folder: Path) -> None:
        self.folder, self.api = str(folder), import_module(self.module)

    @abstractmethod
    def build(self, documents: list[Tokens]) -> None: ...

    @abstractmethod
    def open(self, documents: Source, memory: int | None) -> None:
        """`memory` is the cap of a cold run."""

    @abstractmethod
    def sweep(self, k: int) -> Iterator[Setting]: ...

    @abstractmethod
    def search(self, query: Tokens, k: int, setting: Setting) -> list[int]: ...

    def search_all(self, queries: list[Tokens], k: int, setting: Setting, threads: int) -> None:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda query: self.search(query, k, setting), queries))


class Sheafdb(Engine):
    package = module = "sheafdb"
    enough = 0.99

    def build(self, documents: list[Tokens]) -> None:
        sheafdb.load(self.folder, documents, progress=False).close()

    def open(self, documents: Source, memory: int | None) -> None:
        self.store = sheafdb.open(self.folder, read_only=True, memory=memory and memory * 3 // 4)

    def sweep(self, k: int) -> Iterator[Setting]:
        return ({"effort": round((3 + k) * 2 ** (step / 2))} for step in range(20))

    def search(self, query: Tokens, k: int, setting: Setting) -> list[int]:
        return numbers(self.store.search(query, k, **setting))


class Paper(Sheafdb):
    enough = 0.96

    def sweep(self, k: int) -> Iterator[Setting]:
        efforts = (round(max(k, 32) * 2 ** (step / 2)) for step in range(12))
        return ({"strategy": "paper", "effort": effort} for effort in efforts)


class Exact(Sheafdb):
    is_scan = True

    def sweep(self, k: int) -> Iterator[Setting]:
        yield {"strategy": "exact"}


class TorchEngine(Engine):
    """One that takes a batch of queries as a padded tensor."""

    def __init__(self, folder: Path) -> None:
        self.torch = import_module("torch")
        super().__init__(folder)

    def tensors(self, arrays: list[Tokens]) -> list[Any]:
        return [self.torch.from_numpy(array) for array in arrays]

    @abstractmethod
    def batch(self, stack: Any, k: int, setting: Setting, threads: int) -> Any: ...

    def search(self, query: Tokens, k: int, setting: Setting) -> list[int]:
        return [hit[0] for hit in self.batch(self.torch.from_numpy(query)[None], k, setting, 1)[0]]

    def search_all(self, queries: list[Tokens], k: int, setting: Setting, threads: int) -> None:
        stack = self.torch.nn.utils.rnn.pad_sequence(self.tensors(queries), batch_first=True)
        self.batch(stack, k, setting, threads)


class FastPlaid(TorchEngine):
    package, module = "fast-plaid", "fast_plaid.search"
    is_ordered = False

    def build(self, documents: list[Tokens]) -> None:
        self.api.FastPlaid(self.folder, device="cpu").create(self.tensors(documents))

    def open(self, documents: Source, memory: int | None) -> None:
        self.index = self.api.FastPlaid(self.folder, device="cpu")

    def sweep(self, k: int) -> Iterator[Setting]:
        # It scores a quarter of `n_full_scores` in full. Its default is (8, 4096).
        light = ((1, 128), (2, 256), (4, 256), (4, 512), (8, 512), (8, 1024))
        for probes, scored in (*light, (16, 2048), (8, 4096)):
            if scored >= 4 * k:
                yield {"n_ivf_probe": probes, "n_full_scores": scored}

    def batch(self, stack: Any, k: int, setting: Setting, threads: int) -> Any:
        return self.index.search(stack, k, show_progress=False, n_processes=threads, **setting)


class Warp(TorchEngine):
    package, module = "xtr-warp-rs", "xtr_warp"
    is_ordered = False

    def build(self, documents: list[Tokens]) -> None:
        # Its default chunk is made for a GPU. This one builds the same index sooner.
        index, how = self.api.XTRWarp(self.folder), {"kmeans_data_chunk_size": 512}
        index.create(self.tensors(documents), device="cpu", show_progress=False, **how)

    def open(self, documents: Source, memory: int | None) -> None:
        self.index = self.api.XTRWarp(self.folder).load("cpu", mmap=memory is not None)

    def sweep(self, k: int) -> Iterator[Setting]:
        # First its own choice. That skips centroids below a score, which costs some sets recall.
        yield {}
        about = json.loads(Path(self.folder, "metadata.json").read_text())
        cells, tokens = about["num_partitions"], about["num_embeddings"]
        for probes, depth in itertools.product((8, 32, 128), (1, 4, 16)):
            yield {
                "nprobe": min(probes, cells),
                "bound": min(max(8 * probes, cells // 20), cells),
                "t_prime": min(depth * probes * tokens // cells, tokens),
                "centroid_score_threshold": 0.0,
            }

    def batch(self, stack: Any, k: int, setting: Setting, threads: int) -> Any:
        return self.index.search(stack, k, num_threads=threads, show_progress=False, **setting)


class Lance(Engine):
    package = module = "lancedb"

    def build(self, documents: list[Tokens]) -> None:
        arrow, dim = import_module("pyarrow"), documents[0].shape[1]

        def rows(first: int) -> Any:
            own = documents[first : first + 4096]
            values = np.concatenate(own, dtype=np.float32).ravel()
            ends = np.cumsum([0, *map(len, own)], dtype=np.int32)
            lists = arrow.ListArray.from_arrays(
                ends, arrow.FixedSizeListArray.from_arrays(values, dim)
            )
            return arrow.record_batch({"n": np.arange(first, first + len(own)), "vector": lists})

        batches = map(rows, range(0, len(documents), 4096))
        table = self.api.connect(self.folder).create_table("all", batches, schema=rows(0).schema)
        # Its index takes only cosine for multi-vectors.
        cells = round(sum(map(len, documents)) ** 0.5)
        table.create_index("cosine", num_partitions=cells, num_sub_vectors=max(dim // 4, 1))

    def open(self, documents: Source, memory: int | None) -> None:
        if memory:
            caches = self.api.Session(memory // 4, memory // 16)
            self.table = self.api.connect(self.folder, session=caches).open_table("all")
        else:
            self.table = self.api.connect(self.folder).open_table("all")
            self.table.prewarm_index("vector_idx")

    def sweep(self, k: int) -> Iterator[Setting]:
        steps = ((4, 1), (4, 2), (8, 3), (12, 5), (20, 10), (40, 20), (80, 50))
        return ({"probes": probes, "refine": refine} for probes, refine in steps)

    def search(self, query: Tokens, k: int, setting: Setting) -> list[int]:
        asked = self.table.search(query).distance_type("cosine").limit(k).select(["n", "_distance"])
        asked = asked.nprobes(setting["probes"]).refine_factor(setting["refine"])
        return list(asked.to_arrow()["n"].to_pylist())


class Qdrant(Engine):
    package, module = "qdrant-edge-py", "qdrant_edge"

    def build(self, documents: list[Tokens]) -> None:
        api = self.api
        # On AVX2, half precision and int8 both made it slower to build and to search.
        vectors = api.EdgeVectorParams(
            documents[0].shape[1],
            api.Distance.Dot,
            multivector_config=api.MultiVectorConfig(api.MultiVectorComparator.MaxSim),
            memory=api.Memory.Cold,
        )
        # One segment has one graph, which is the fastest to search.
        upkeep = api.EdgeOptimizersConfig(default_segment_number=1, max_segment_size=1 << 30)
        config = api.EdgeConfig(vectors, optimizers=upkeep, wal_enabled=False)
        shard = api.EdgeShard.create(self.folder, config)
        points = (api.Point(at, tokens.tolist()) for at, tokens in enumerate(documents))
        while batch := list(itertools.islice(points, 256)):
            shard.update(api.UpdateOperation.upsert_points(batch))
        shard.optimize()
        shard.flush()
        shard.close()

    def open(self, documents: Source, memory: int | None) -> None:
        self.shard = self.api.EdgeShard.load(self.folder)

    def sweep(self, k: int) -> Iterator[Setting]:
        return ({"hnsw_ef": round(max(k, 16) * 2 ** (step / 2))} for step in range(16))

    def search(self, query: Tokens, k: int, setting: Setting) -> list[int]:
        params = self.api.SearchParams(**setting)
        nearest = self.api.Query.Nearest(query.tolist())
        request = self.api.QueryRequest(limit=k, query=nearest, params=params)
        return [point.id for point in self.shard.query(request)]


class MaxsimCpu(Engine):
    package, module = "maxsim-cpu", "maxsim_cpu"
    is_scan = True

    def build(self, documents: list[Tokens]) -> None:
        """It has no index."""

    def open(self, documents: Source, memory: int | None) -> None:
        self.documents = [tokens.astype(np.float32) for tokens in documents()]

    def sweep(self, k: int) -> Iterator[Setting]:
        yield {}

    def search(self, query: Tokens, k: int, setting: Setting) -> list[int]:
        scores = self.api.maxsim_scores_variable(query, self.documents)
        return list(np.argsort(-scores)[:k].tolist())


PEERS: dict[str, type[Engine]] = {
    "maxsim-cpu": MaxsimCpu,
    "lancedb": Lance,
    "qdrant": Qdrant,
    "fast-plaid": FastPlaid,
    "warp": Warp,
}
#: Other ways to search sheafdb's own store.
BASELINES: dict[str, type[Engine]] = {"sheafdb paper": Paper, "sheafdb exact": Exact}
ENGINES: dict[str, type[Engine]] = {"sheafdb": Sheafdb, **BASELINES, **PEERS}
