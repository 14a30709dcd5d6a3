"""What a retrieval stage adds to the product."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stormswath.grids.store.schema import Flag


@dataclass
class Result:
    """Variables by their name in the schema, cells by flag, the tables used, and warnings."""

    variables: Mapping[str, ArrayLike] = field(default_factory=dict)
    flags: dict[Flag, NDArray[np.bool_]] = field(default_factory=dict)
    tables: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
