"""Homogeneous polynomials of degree d in m variables, as arrays whose last axis has length mᵈ."""

from typing import Any

from theory.series.frame import Array, fraction


def kron(first: Array, second: Array) -> Array:
    """The Kronecker product of two stacks of matrices."""
    product = first[:, :, None, :, None] * second[:, None, :, None, :]
    return product.reshape(len(product), first.shape[1] * second.shape[1], -1)


def substitute(tensor: Array, matrix: Array, count: int) -> Array:
    """Put Qy for y in the last ``count`` indices, one index at a time."""
    size, shape = len(matrix), tensor.shape
    if count:
        tensor = (tensor.reshape(-1, size) @ matrix).reshape(shape)
    for done in range(1, count):
        tensor = matrix.T @ tensor.reshape(-1, size, size**done)
    return tensor.reshape(shape)


def symmetrise(tensor: Array, size: int, degree: int, one: Any) -> Array:
    """The symmetric tensor of the same polynomial."""
    if size == 1 or degree < 2:
        return tensor
    shape, tensor = tensor.shape, tensor.reshape(-1, *(size,) * degree)
    for last in range(2, degree + 1):  # the indices before this one are already symmetric
        tensor = sum((tensor.swapaxes(i, last) for i in range(1, last)), tensor) * fraction(
            one, 1, last
        )
    return tensor.reshape(shape)
