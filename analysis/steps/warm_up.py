"""Importing this loads what the steps after the outlines need, and starts numba."""

import numpy as np

import pgwind.analysis.steps.noise.night
import pgwind.analysis.steps.placement.layout  # noqa: F401
from pgwind.model.nearness import within

# numba sets itself up at the first call of any kernel.
within(np.zeros((1, 2)), np.zeros((1, 2)), 1.0)
