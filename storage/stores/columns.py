"""The arrays that a graph can have."""

import numpy as np

PROBABILITY, WEIGHT = "probability", "weight"
LARGEST_VALUE = float(np.finfo(np.float32).max)
