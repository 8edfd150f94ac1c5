"""The store's methods, against numpy."""

import pickle

import numpy as np
import pytest

import sheafdb
from conftest import DIM, best_scores, contents, padded, python, texts, usim


@pytest.fixture
def store(path, documents):
    with sheafdb.open(path, dim=DIM) as store:
        store.add(range(40), documents, metadata=[{"year": 2000 + at} for at in range(40)])
        yield store


def test_the_first_five_lines(path, documents):
    with sheafdb.open(path, dim=DIM) as store:
        store.add(["a", "b"], documents[:2], metadata=[{"year": 2020}, {}])
        store.delete(["b"])
        hits = store.search(documents[5], k=10, gamma=1, weights=None, filter="year >= 2020")
        assert (hits[0].id, len(hits), len(store)) == ("a", 1, 1)
        assert hits[0].score == pytest.approx(usim(documents[5], documents[0]))
    with sheafdb.open(path, read_only=True) as store:
        assert np.array_equal(store.get("a").vectors, documents[0])
        assert store.get("b") is None and "a" in store and "b" not in store


def test_gamma_and_weights(store, documents):
    query = documents[3]
    weights = np.arange(len(query)) + 0.5
    hits = store.search(query, 5, gamma=2, weights=weights)
    expected = best_scores(query, documents, 5, gamma=2, weights=weights)
    assert [hit.score for hit in hits] == pytest.approx(expected, rel=1e-5)
    assert hits.docs_read == 40


def test_a_batch_of_queries_in_a_list_or_a_padded_stack(store):
    queries = texts(2, 9)
    expected = [store.search(query) for query in queries]
    assert store.search_batch(queries) == expected
    assert store.search_batch(padded(queries, left=True), threads=3) == expected
    assert store.search_batch([]) == []


def test_filters_of_every_kind(store, documents):
    def found(**filter):
        return sorted(int(hit.id) for hit in store.search(documents[0], 99, **filter))

    assert found(filter="year IN ? OR year > ?", params=[np.array([2001]), 2038]) == [1, 39]
    assert found(filter=[3, "5", "none"]) == [3, 5] and found(filter=[]) == []
    both = sheafdb.Filter("year < 2010") & sheafdb.Filter.ids(range(8, 20))
    assert found(filter=pickle.loads(pickle.dumps(both))) == [8, 9]
    assert store.search(documents[0], filter=["7"], metadata=True)[0].metadata == {"year": 2007}
    assert store.delete(filter="year >= ?", params=[2002]) == 38
    assert store.ids() == ["0", "1"]


def test_rerank_and_explain(store, documents):
    query = documents[1]
    hits = store.rerank(query, range(0, 45, 3))
    assert [hit.score for hit in hits] == pytest.approx(best_scores(query, documents[::3], 99))
    matches = store.explain(query, hits[0].id)
    similarities = query @ documents[int(hits[0].id)].T
    assert [match.document_token for match in matches] == similarities.argmax(axis=1).tolist()
    assert sum(match.contribution for match in matches) == pytest.approx(hits[0].score)


def test_a_batch_is_atomic_and_a_snapshot_stays(store, documents):
    before, expected = store.snapshot(), contents(store)
    batch = sheafdb.Batch().delete("0").add("1", documents[2]).add(["new"], [documents[3]])
    assert store.commit(batch) == sheafdb.Committed(added=1, replaced=1, deleted=1)
    with pytest.raises(sheafdb.InvalidDocument, match="NaN") as refusal:
        store.add(["fine", "bad"], [documents[0], documents[0] * np.nan])
    assert refusal.value.id == "bad" and "fine" not in store
    assert contents(before) == expected != contents(store)


def test_upkeep_backup_and_rescue(store, tmp_path):
    store.delete(range(20))
    store.compact()
    store.verify()
    store.backup(tmp_path / "copy")
    assert store.stats()["documents"] == 20 and store.stats()["codec"] == "f16"
    ids = next((tmp_path / "copy").glob("*.ids"))
    ids.write_bytes(bytes(ids.stat().st_size))
    with pytest.raises(sheafdb.Damaged) as damage:
        sheafdb.open(tmp_path / "copy", read_only=True).verify()
    rescued = []
    assert damage.value.path == ids and sheafdb.rescue(tmp_path / "copy", rescued.append) == []
    assert [(one.id, one.vectors.tolist(), one.metadata) for one in rescued] == contents(store)


def test_each_fault_has_its_exception(store, path, tmp_path, documents):
    one = documents[0]
    cases = [
        (sheafdb.Locked, "another writer", lambda: sheafdb.open(path)),
        (sheafdb.NotAStore, "give its dim", lambda: sheafdb.open(tmp_path / "none")),
        (sheafdb.Occupied, "already holds", lambda: sheafdb.load(tmp_path / "copy", documents)),
        (sheafdb.ReadOnly, "read-only", lambda: sheafdb.open(path, read_only=True).delete("1")),
        (sheafdb.InvalidOption, "not l2", lambda: sheafdb.open(tmp_path / "copy", metric="l2")),
        (sheafdb.InvalidOption, "res4", lambda: sheafdb.open(tmp_path / "new", 4, codec="pq")),
        (
            sheafdb.TooLittleMemory,
            "at least",
            lambda: sheafdb.open(tmp_path / "copy", memory="1MiB"),
        ),
        (sheafdb.InvalidOption, "k must", lambda: store.search(one, -1)),
        (sheafdb.InvalidQuery, "3 dimensions", lambda: store.search(one[:, :3])),
        (sheafdb.InvalidQuery, r"shape \[16\]", lambda: store.search(one[0])),
        (sheafdb.InvalidFilter, "character 7", lambda: store.search(one, filter="year >")),
        (sheafdb.InvalidFilter, "not a dict", lambda: store.search(one, filter={"year": 1})),
        (sheafdb.InvalidFilter, "be a list", lambda: store.ids("year = ?", 2001)),
        (sheafdb.InvalidOption, "give a filter", lambda: store.search(one, metadata={"year": 1})),
        (sheafdb.InvalidOption, "a pair", lambda: sheafdb.load(tmp_path / "new", [one], expect=1)),
        (sheafdb.InvalidDocument, "2 ids for 1", lambda: store.add(["a", "b"], [one])),
        (sheafdb.InvalidDocument, "numbers", lambda: store.add(["a"], [[[1.0], [1.0, 2.0]]])),
        (sheafdb.InvalidDocument, "differ", lambda: store.add("a", [[[1.0], [1.0, 2.0]]])),
        (sheafdb.InvalidDocument, "JSON", lambda: store.add(["a"], [one], [{"x": object()}])),
        (sheafdb.InvalidDocument, "whole number", lambda: store.add([1.5], [one])),
    ]
    store.backup(tmp_path / "copy")
    for kind, words, call in cases:
        with pytest.raises(kind, match=words) as caught:
            call()
        assert type(pickle.loads(pickle.dumps(caught.value))) is kind
    store.close()
    with pytest.raises(sheafdb.Closed):
        store.search(one)


def test_the_free_functions(documents):
    query, document = documents[:2]
    assert sheafdb.score.usim(query, document, gamma=2) == pytest.approx(usim(query, document, 2))
    assert sheafdb.score.accelerated_usim(query, document) <= usim(query, document) + 1e-5
    both = usim(query, document) / len(query) + usim(document, query) / len(document)
    assert sheafdb.score.edge_weight(query, document) == pytest.approx(both / 2)
    ranked = sheafdb.score.rank([query], iter(documents), k=3)[0]
    assert [hit.score for hit in ranked] == pytest.approx(best_scores(query, documents, 3))


def test_the_package_needs_only_numpy():
    code = "import sheafdb, sys; sheafdb.pylate.Index; print(*sys.modules)"
    assert not {"torch", "pylate", "ray"} & set(python(code, check=True).stdout.split())


def test_masks_dicts_and_reused_buffers_do_no_harm(path):
    class Refilled:
        def __iter__(self):
            buffer = np.zeros((1, 2), np.float32)
            for value in range(1, 6):
                buffer[:] = value
                yield buffer

    store, when = sheafdb.open(path, 2), np.datetime64("2020-01-02T03:04:05", "ns")
    store.add(["0", "1", "7", "007", "a"], Refilled(), [{"t": when}, {}, {}, {}, {}])
    assert [one.vectors[0, 0] for one in store.documents()] == [1, 2, 3, 4, 5]
    for ids in ([False, True], np.array([True]), {"a": 1}):
        with pytest.raises(sheafdb.InvalidDocument):
            store.delete(ids)
    assert store.ids("id = 7") == ["7"] and store.ids("id IN (7, 'a')") == ["7", "a"]
    assert store.ids("t >= '2020' AND t = ?", [when]) == ["0"]

    query = np.array([[[0, 0], [1, 0], [0, 1]]], np.float32)
    assert [match.query_token for match in store.explain(query, "a")] == [1, 2]
    with pytest.raises(sheafdb.InvalidQuery):
        store.search(query, weights=np.ones(50))
