"""Shards on a real local Ray."""

import contextlib
import os
import shutil
import signal
import threading

import numpy as np
import pytest

import sheafdb
from conftest import best_scores, padded, texts

os.environ |= {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}

DOCUMENTS, QUERIES = texts(1, 3000), texts(2, 20)


@pytest.fixture(scope="module")
def ray():
    import ray

    ray.init(
        "local",
        num_cpus=2,
        include_dashboard=False,
        object_store_memory=200 << 20,
        _node_ip_address="127.0.0.1",
    )
    yield ray
    ray.shutdown()


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs")
    np.save(folder / "tokens.npy", padded(DOCUMENTS))
    (folder / "metadata.jsonl").write_text("".join(f'{{"n": {at}}}\n' for at in range(3000)))
    return folder


def process_of(ray, actor):
    return ray.get(actor.__ray_call__.remote(lambda _: os.getpid()))


def recall(store, documents, **settings):
    found = 0
    for query, hits in zip(QUERIES, store.search_batch(QUERIES, **settings), strict=True):
        bar = best_scores(query, documents, gamma=settings.get("gamma", 1))[-1]
        assert len(hits) == 10
        found += sum(hit.score >= bar - 1e-4 for hit in hits)
    return found / (10 * len(QUERIES))


def test_shards_from_files_answer_as_one_store(ray, files, path, tmp_path):
    with sheafdb.ray.load(path, files, shards=2) as store:
        assert len(store) == store.stats()["documents"] == 3000
        assert recall(store, DOCUMENTS) >= 0.95
        assert recall(store, DOCUMENTS[:1000], filter="n < ?", params=[1000], gamma=2) >= 0.95
        assert store.add(["0", "new"], QUERIES[:2], [{}, {"n": -1}]) == sheafdb.Committed(1, 1, 0)
        assert np.array_equal(store.get("new").vectors, QUERIES[1]) and "none" not in store
        assert store.delete(["1", "2", "none"]) == 2 and store.delete(filter="n < 10") == 8
        best = store.rerank(QUERIES[0], ["0", "11", "12"])[0]
        weights = np.full(len(QUERIES[0]), 2)
        assert store.rerank(QUERIES[0], [best.id], weights=weights)[0].score == 2 * best.score
        parts = store.explain(QUERIES[0], best.id)
        assert sum(part.contribution for part in parts) == pytest.approx(best.score)
        shifted = store.explain(np.pad(QUERIES[0], ((2, 0), (0, 0)))[None], best.id)
        assert [part.query_token - 2 for part in shifted] == [part.query_token for part in parts]
        with pytest.raises(sheafdb.InvalidQuery, match="3 dimensions"):
            store.search(np.ones((1, 3)))
        store.backup(tmp_path / "copy")
        # Ray makes a call again if the actor died before it answered.
        ray.get(store._actors[0].backup.remote(str(tmp_path / "copy/shard-0000")))
    with sheafdb.open(tmp_path / f"copy/shard-000{sheafdb.ray.shard_of('0', 2)}") as home:
        assert "0" in home and 1400 < len(home) < 1600

    # A missing shard, and then another one in its place.
    shutil.rmtree(path / "shard-0001")
    with pytest.raises(sheafdb.NotAStore, match="shard-0001"):
        sheafdb.ray.open(path)
    shutil.move(tmp_path / "copy/shard-0000", path / "shard-0001")
    with pytest.raises(sheafdb.ShardError, match="belongs in shard 0"):
        sheafdb.ray.open(path, read_only=True)


def test_the_layout_is_fixed_and_checked(tmp_path):
    assert [sheafdb.ray.shard_of(id, 4096) for id in ("a", 7, "é")] == [2112, 231, 2763]
    (tmp_path / "shard-0002").mkdir()
    for text, error, words in [
        ('{"format": 2}', sheafdb.NewerFormat, "upgrade"),
        ('{"format": 1, "shards": 2}', sheafdb.Damaged, "there are more"),
        ('{"format": 1, "sha', sheafdb.Damaged, "shards.json"),
    ]:
        (tmp_path / "shards.json").write_text(text)
        with pytest.raises(error, match=words):
            sheafdb.ray.open(tmp_path)


def test_shards_from_a_dataset(ray, path):
    rows = [{"id": at, "vectors": text, "n": at} for at, text in enumerate(DOCUMENTS)]
    rows[8]["n"] = None
    rows = [{**row, "raw": b"\x01\xff"} for row in rows]
    with sheafdb.ray.load(
        path, ray.data.from_items(rows, override_num_blocks=3), shards=4
    ) as store:
        assert recall(store, DOCUMENTS) >= 0.95 and store.ids("n IS NULL") == ["8"]
        assert repr(store.get(7).metadata) == "{'n': 7, 'raw': '01ff'}"


def test_a_killed_actor_loses_nothing_and_a_dead_one_is_an_error(ray, files, path):
    store, acknowledged, enough = sheafdb.ray.load(path, files, shards=2), [], threading.Event()

    def write():
        for first in range(0, 400, 4):
            ids = [f"w{at}" for at in range(first, first + 4)]
            store.add(ids, DOCUMENTS[first : first + 4])
            acknowledged.extend(ids)
            if first == 100:
                enough.set()

    writer = threading.Thread(target=write)
    process = process_of(ray, store._actors[0])
    writer.start()
    assert enough.wait(60)
    os.kill(process, signal.SIGKILL)
    assert len(acknowledged) < 400
    writer.join()
    assert process_of(ray, store._actors[0]) != process
    for at in range(0, 400, 7):
        assert np.allclose(store.get(f"w{at}").vectors, DOCUMENTS[at], atol=1e-3)
    assert len(acknowledged) == 400 and sorted(store.ids("n IS NULL")) == sorted(acknowledged)
    store.verify()

    ray.kill(store._actors[1])
    with pytest.raises(sheafdb.ShardError, match="shard 1"):
        for _ in range(10_000):
            store.search(QUERIES[0])
    with pytest.raises(sheafdb.ShardError):
        store.close()


def test_no_write_overtakes_one_that_timed_out(ray, path, tmp_path):
    np.save(tmp_path / "docs.npy", padded(DOCUMENTS[:10]))
    with sheafdb.ray.load(path, tmp_path / "docs.npy", shards=1) as store:
        process = process_of(ray, store._actors[0])
        # Given to `open`, so short a time would not let the actor start.
        store._timeout = 0.2
        os.kill(process, signal.SIGSTOP)
        try:
            with pytest.raises(sheafdb.ShardError, match="did not answer"):
                store.add("late", QUERIES[0])
            with pytest.raises(sheafdb.ShardError, match="an earlier write"):
                store.delete("late")
        finally:
            os.kill(process, signal.SIGCONT)
            store._timeout = None
        assert store.delete("late") == 1 and "late" not in store


def test_a_load_resumes_after_a_lost_worker(ray, path, tmp_path):
    import psutil

    np.save(tmp_path / "docs.npy", padded(texts(3, 6000, dim=64, longest=100)))
    trained, killed, done = {}, [], threading.Event()

    def kill_the_builders():
        while not done.wait(0.01) and not trained:
            # Postings follow once the journal has the centroids.
            for postings in path.glob("*/*.postings"):
                trained.update({one: one.stat() for one in postings.parent.glob("*.centroids")})
        for worker in psutil.Process().children(recursive=True):
            with contextlib.suppress(psutil.Error):
                if "_build_shard" in " ".join(worker.cmdline()):
                    worker.kill()
                    killed.append(worker)

    killer = threading.Thread(target=kill_the_builders)
    killer.start()
    try:
        with sheafdb.ray.load(path, tmp_path / "docs.npy", shards=2) as store:
            store.verify()
            assert len(store) == 6000 and trained and killed
    finally:
        done.set()
        killer.join()
    # A load from the start would have written them again.
    assert all(one.stat().st_mtime_ns == then.st_mtime_ns for one, then in trained.items())
    with pytest.raises(sheafdb.Occupied):
        sheafdb.ray.load(path, tmp_path / "docs.npy", shards=2)
