"""The same documents, in each form that Python programs hold them."""

import numpy as np
import pytest

import sheafdb
from conftest import DIM, contents, padded


def reusing(documents):
    buffer = np.empty((99, DIM), np.float32)
    for document in documents:
        buffer[: len(document)] = document
        yield buffer[: len(document)]


FORMS = {
    "lists": lambda texts: [text.tolist() for text in texts],
    "f16": lambda texts: [text.astype(np.float16) for text in texts],
    "big-endian f64": lambda texts: [text.astype(">f8") for text in texts],
    "fortran": lambda texts: [np.asfortranarray(text) for text in texts],
    "strided": lambda texts: [np.repeat(text, 2, axis=1)[:, ::2] for text in texts],
    "batches of one": lambda texts: [text[None] for text in texts],
    "padded right": padded,
    "padded left": lambda texts: padded(texts, left=True),
    "objects": lambda texts: np.array(texts, dtype=object),
    "a generator that reuses its array": reusing,
}

TORCH_FORMS = {
    "tensors": lambda torch, texts: [torch.tensor(text) for text in texts],
    "bf16": lambda torch, texts: [torch.tensor(text).bfloat16() for text in texts],
    "gradients": lambda torch, texts: [
        torch.tensor(text, requires_grad=True) * 1 for text in texts
    ],
    "transposed": lambda torch, texts: [torch.tensor(text.T.copy()).T for text in texts],
    "padded": lambda torch, texts: torch.tensor(padded(texts, left=True)).half(),
}


def check(make, documents, tmp_path):
    expected = [(str(at), document.tolist(), {}) for at, document in enumerate(documents)]
    with sheafdb.load(tmp_path / "loaded", make()) as store:
        assert contents(store) == expected
    with sheafdb.open(tmp_path / "added", DIM) as store:
        store.add(np.arange(len(documents)), make())
        assert contents(store) == expected
        assert store.search_batch(make()) == store.search_batch(documents)


@pytest.mark.parametrize("form", FORMS)
def test_numpy(form, documents, tmp_path):
    check(lambda: FORMS[form](documents), documents, tmp_path)


@pytest.mark.models
@pytest.mark.parametrize("form", TORCH_FORMS)
def test_torch(form, documents, tmp_path):
    import torch

    check(lambda: TORCH_FORMS[form](torch, documents), documents, tmp_path)


def test_a_load_takes_ids_and_metadata_in_each_way(documents, tmp_path):
    ids, fields = ["a b", 'q"\t', "文書"], [{"n": np.int64(1)}, {"text": "zwölf\n"}, {}]
    texts = documents[:3]
    expected = list(zip(ids, [text.tolist() for text in texts], fields, strict=True))
    inputs = [
        (zip(ids, texts, fields, strict=True), {}),
        (dict(zip(ids, texts, strict=True)), {"metadata": fields}),
        (iter(texts), {"ids": iter(ids), "metadata": fields}),
    ]
    for at, (input, beside) in enumerate(inputs):
        assert contents(sheafdb.load(tmp_path / str(at), input, **beside)) == expected
    source = sheafdb.open(tmp_path / "0", read_only=True)
    assert contents(sheafdb.load(tmp_path / "copy", source.documents())) == expected
    with pytest.raises(sheafdb.InvalidDocument, match="2 ids, but more documents"):
        sheafdb.load(tmp_path / "short", texts, ids=ids[:2])
    assert not (tmp_path / "short").exists()
