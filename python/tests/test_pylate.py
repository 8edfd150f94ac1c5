"""The PyLate index, by its contract and under PyLate itself."""

import numpy as np
import pytest

import sheafdb
from conftest import best_scores, padded, usim


def test_adding_searching_removing_and_reopening(tmp_path, documents):
    index = sheafdb.pylate.Index(index_folder=tmp_path, index_name="wiki")
    ids = [f"d{at}" for at in range(40)]
    with pytest.raises(ValueError, match="empty"):
        index(documents[:1])
    index.add_documents(ids[:30], documents[:30]).add_documents(ids[30:], documents[30:])
    found = index(queries_embeddings=padded(documents[:2]), k=3)
    assert [hit["score"] for hit in found[1]] == pytest.approx(
        best_scores(documents[1], documents, 3)
    )

    again = sheafdb.pylate.Index(tmp_path, "wiki")
    again.remove_documents([found[1][0]["id"], "none"]).add_documents(7, documents[0])
    assert index(documents[1], k=99, subset=[found[1][0]["id"], 7]) == [
        [{"id": 7, "score": pytest.approx(usim(documents[1], documents[0]))}]
    ]
    each = index(documents[:2], subset=[["d38"], []])
    assert [[hit["id"] for hit in hits] for hits in each] == [["d38"], []]
    assert np.array_equal(index.get_documents_embeddings([["d39"]])[0][0], documents[39])

    fresh = sheafdb.pylate.Index(tmp_path, "wiki", override=True)
    assert len(fresh) == 0 and len(fresh.add_documents(["x"], documents[:1])) == len(index) == 1


def test_override_removes_only_a_store(tmp_path):
    (tmp_path / "wiki").mkdir()
    (tmp_path / "wiki/thesis.tex").touch()
    index = sheafdb.pylate.Index(tmp_path, "mixed").add_documents(["a"], [np.ones((1, 2))])
    (tmp_path / "mixed/thesis.tex").touch()
    for name in ("wiki", "mixed"):
        with pytest.raises(sheafdb.Error):
            sheafdb.pylate.Index(tmp_path, name, override=True)
        assert (tmp_path / name / "thesis.tex").exists()
    with pytest.raises(sheafdb.InvalidDocument, match="repeated"):
        index.add_documents([*range(300), 0], np.ones((301, 1, 2)))
    assert len(index) == 1


@pytest.mark.models
def test_under_the_real_retriever(tmp_path):
    from pylate import models, rank, retrieve

    model = models.ColBERT("sentence-transformers/all-MiniLM-L6-v2", device="cpu")
    texts = [
        "Paris is in France.",
        "Cats eat fish.",
        "The violin has four strings.",
        "Snow is cold.",
    ]
    ids, vectors = list("abcd"), model.encode(texts, is_query=False)
    queries = model.encode(["what do cats eat", "strings of a violin"], is_query=True)
    index = sheafdb.pylate.Index(tmp_path, codec="f32").add_documents(ids, vectors)

    found = retrieve.ColBERT(index=index).retrieve(queries_embeddings=queries, k=4)
    own = rank.rerank([ids, ids], queries, index.get_documents_embeddings([ids, ids]))
    for ours, theirs in zip(found, own, strict=True):
        assert [hit["id"] for hit in ours] == [hit["id"] for hit in theirs]
        assert ours[0]["score"] == pytest.approx(theirs[0]["score"], rel=1e-4)
    assert [hits[0]["id"] for hits in found] == ["b", "c"]
    assert len(retrieve.ColBERT(index).retrieve(queries, subset=["a"])[0]) == 1
