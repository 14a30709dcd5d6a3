"""Names for the kinds of array that the code passes around."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating]
# Points and directions in a storm's plane, as east + i north.
Vectors = NDArray[np.complexfloating]
