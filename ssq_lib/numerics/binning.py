"""Sums of Gaussian kernels without a kernel matrix: bin the points on a grid, then convolve.

For n points xᵢ in r dimensions, each with a value vᵢ, we want

    S(x) = Σᵢ vᵢ exp(−‖x − xᵢ‖² / 2)

at m places x. Summing directly takes n × m kernels. Linear binning takes time in proportion to
n + m, in three steps:

1. Share each vᵢ among the corners of the grid cell that holds xᵢ. A nearer corner gets more.
2. Convolve these masses with the kernel, which gives S at every node of the grid.
3. Read S at x by interpolating between the corners of its cell.

The caller measures points in bandwidths from the middle of the data, so one grid step and one
kernel serve every bandwidth.

References
----------
Wand (1994). Fast computation of multivariate kernel estimators. Journal of Computational and
Graphical Statistics 3, 433–445. As cited by the manual of the R package bpkde.
"""

import math
from functools import cache, reduce

import numpy as np
from scipy.linalg import toeplitz

from ssq_lib._types import Array

MAX_AXES = 2  # with more, a grid has more nodes than the data have rows
NODES_PER_BANDWIDTH = 4  # enough to move an estimate by under 0.01 standard errors
REACH = 125  # bandwidths from the middle; further points are moved in, to bound the grid's size
MARGIN_IN_RANGES = 2  # caps the margin, so that a nearly constant axis needs few nodes
BLUR = 1 / 3  # steps 1 and 3 each widen the kernel, by a variance of 1/6 of a squared grid step
LEAST_EXPONENT = -300  # keeps the kernel above 0, even squared, so that no ratio of sums is 0/0
FEW_ROWS = 6  # a matrix product repays reading the whole kernel matrix only for more rows


class Grid:
    """An evenly spaced grid around some points, on which to compute their kernel sums.

    Parameters
    ----------
    points : array of shape (n, r)
        The xᵢ, in bandwidths from the middle of the data, with r at most ``MAX_AXES``.
    margin : float
        How many bandwidths the grid should extend beyond the points.

    Attributes
    ----------
    ends : list of r pairs
        The lowest and highest position on each axis.
    shape : list of r integers
        The number of nodes on each axis. Nodes are numbered as in a flattened array.
    nodes, weights : arrays of shape (2ʳ, n)
        For each corner of a cell, and each point: that corner's node, and its share of the point.
    own_kernel : array of shape (n,)
        The binned kernel between each point and itself, which is close to 1.
    """

    def __init__(self, points: Array, margin: float = 0) -> None:
        self.ends = []
        for column in points.T:
            low, high = float(column.min()), float(column.max())
            spare = min(margin, MARGIN_IN_RANGES * (high - low))
            self.ends.append([min(max(end, -REACH), REACH) for end in (low - spare, high + spare)])

        # Two more nodes than whole steps, so that the highest point has a node on its right.
        self.shape = [int((high - low) * NODES_PER_BANDWIDTH) + 2 for low, high in self.ends]
        self.nodes, self.weights = self._locate(points)

        # A point is shared among its cell's corners, and read back from them with the same weights.
        at_corners = _corner_kernel(len(self.shape)) @ self.weights
        self.own_kernel = np.einsum("ij,ij->j", self.weights, at_corners)

    def sums(self, values: Array | float) -> Array:
        """S at every node, for one value for each point or one for all (steps 1 and 2)."""
        masses = self.weights * values  # (2ʳ, n)
        total = np.bincount(self.nodes.ravel(), masses.ravel(), minlength=math.prod(self.shape))

        # The Gaussian kernel is a product over the axes, so convolve one axis at a time. Each
        # pass moves the first axis to the end, and r passes bring back the original order.
        for size in self.shape:
            lines = total.reshape(size, -1).T
            total = _convolve(lines)
        return total.ravel()

    def read(self, at_nodes: Array, points: Array) -> Array:
        """Interpolate a function known at the nodes to the m × r ``points`` (step 3).

        A point beyond the grid gets the value at the edge.
        """
        return _interpolate(at_nodes, *self._locate(points))

    def sums_without_self(self, values: Array | float) -> Array:
        """S at each of the grid's own n points, leaving that point out of its sum."""
        with_self = _interpolate(self.sums(values), self.nodes, self.weights)
        without_self = with_self - self.own_kernel * values
        return np.maximum(without_self, 0)  # rounding can take an isolated point below 0

    def _locate(self, points: Array) -> tuple[Array, Array]:
        """The ``nodes`` and ``weights`` of any points."""
        nodes = np.zeros((1, 1), dtype=np.intp)
        weights = np.ones((1, 1))

        for column, (low, high), size in zip(points.T, self.ends, self.shape, strict=True):
            position = (column.clip(low, high) - low) * NODES_PER_BANDWIDTH  # in grid steps
            whole_steps = position.astype(np.intp)
            fraction = position - whole_steps  # from the node on the left (0) to the next (1)

            # Each corner found so far splits into a left and a right corner on this axis.
            left_nodes = nodes * size + whole_steps
            right_weights = weights * fraction
            nodes = np.concatenate([left_nodes, left_nodes + 1])
            weights = np.concatenate([weights - right_weights, right_weights])

        return nodes, weights


def _interpolate(at_nodes: Array, nodes: Array, weights: Array) -> Array:
    """For each point, the weighted sum of ``at_nodes`` over the corners of its cell."""
    return np.einsum("ij,ij->j", at_nodes.take(nodes), weights)


@cache
def _kernel_matrix() -> Array:
    """The kernel between every two nodes of the longest possible axis."""
    steps = np.arange(2 * REACH * NODES_PER_BANDWIDTH + 2)

    # Start narrower and taller than exp(−x² / 2), so that the blur of binning restores it.
    variance = NODES_PER_BANDWIDTH**2 - BLUR
    exponent = np.maximum(-(steps**2) / (2 * variance), LEAST_EXPONENT)
    kernel = np.exp(exponent) * NODES_PER_BANDWIDTH / np.sqrt(variance)
    return toeplitz(kernel)


@cache
def _corner_kernel(r: int) -> Array:
    """The kernel between every two of the 2ʳ corners of a cell."""
    return reduce(np.kron, [_kernel_matrix()[:2, :2]] * r)


def _convolve(rows: Array) -> Array:
    """Convolve each row with the kernel. The two branches give the same answer."""
    count, size = rows.shape
    if count > FEW_ROWS:
        return rows @ _kernel_matrix()[:size, :size]

    right_half = _kernel_matrix()[0, :size]
    left_half = right_half[:0:-1]
    kernel = np.concatenate([left_half, right_half])
    return np.array([np.convolve(kernel, row, "valid") for row in rows])
