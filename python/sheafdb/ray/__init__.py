"""One store in many shards, built and served on Ray. It needs `pip install "sheafdb[ray]"`.

>>> store = sheafdb.ray.load("shards/", "embeddings/", shards=8)
>>> store = sheafdb.ray.open("shards/")
"""

from importlib.util import find_spec

if find_spec("ray") is None:
    raise ImportError('sheafdb.ray needs Ray: pip install "sheafdb[ray]"')

from ._build import load
from ._layout import shard_of
from ._sharded import ShardedStore, open

__all__ = ["ShardedStore", "load", "open", "shard_of"]
