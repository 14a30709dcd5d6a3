"""A lazy array with one dask task for each of a list of things."""

import uuid
from collections.abc import Callable, Sequence
from typing import Any

import dask.array as da
import numpy as np
from numpy.typing import DTypeLike


def in_tasks(
    name: str,
    work: Callable[[Any], np.ndarray],
    items: Sequence[Any],
    shape: tuple[int, ...],
    dtype: DTypeLike = np.float32,
) -> da.Array:
    """`work(item)` for each item, along a new first axis. The dashboard shows `name`."""
    return da.map_blocks(
        lambda block_id=(): work(items[block_id[0]])[None],
        chunks=((1,) * len(items), *((size,) for size in shape)),
        meta=np.empty((0,) * (len(shape) + 1), dtype),
        name=f"{name}-{uuid.uuid4().hex}",
    )
