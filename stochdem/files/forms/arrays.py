"""NumPy's ``.npy`` and ``.npz`` files. Pickles are never loaded."""

import io
import math
import zipfile
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from stochdem.files.forms.pooling import Found, chosen, pooled
from stochdem.files.sheets import check_archive
from theory import limits
from theory.errors import InputError
from theory.models.model import Model


def read_arrays(data: bytes, where: Sequence[str]) -> Model:
    members = {"matrix": data}
    if data.startswith(b"PK"):
        check_archive(data)
        try:
            archive = zipfile.ZipFile(io.BytesIO(data))
            members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
        except Exception:  # zipfile and zlib have several errors for a damaged member
            raise InputError("it is damaged") from None
    arrays = {name: _array(name, content) for name, content in members.items()}
    found = [x for name, array in arrays.items() for x in _matrices(name, array)]
    if not found:
        shapes = ", ".join(str(array.shape) for array in arrays.values())
        raise InputError(f"it holds no square matrix or stack of them, only the shapes {shapes}")
    notes = [
        f"the array {name} was left out"
        for name, array in arrays.items()
        if not any(_matrices(name, array))
    ]
    cubes = (
        name for name, array in arrays.items() if array.ndim == 3 and len(set(array.shape)) == 1
    )
    notes += [f"the first axis of {name} was taken as the years" for name in cubes]
    return pooled(chosen(found, where), "as NumPy arrays", notes)


def _array(name: str, content: bytes) -> Any:
    try:
        stream = io.BytesIO(content)
        old = np.lib.format.read_magic(stream) == (1, 0)
        shape, _, kind = (
            np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        )(stream)
        if kind.hasobject:
            raise InputError(
                f"{name} holds Python objects, which are never loaded; save plain numbers"
            )
        limits.check_range(f"the size of {name}", math.prod(shape), 0, limits.ENTRIES)
        if math.prod(shape) * kind.itemsize > len(content):
            raise ValueError
        return np.load(io.BytesIO(content), allow_pickle=False)
    except InputError:
        raise
    except Exception:  # a damaged header can fail anywhere in NumPy's parser
        raise InputError(f"{name} is damaged, or is not a NumPy array") from None


def _matrices(name: str, array: Any) -> Iterator[Found]:
    if array.dtype.kind not in "iuf" or array.ndim not in (2, 3) or not array.size:
        return
    if array.ndim == 3 and array.shape[1] != array.shape[2]:  # years last, as in R and MATLAB
        array = np.moveaxis(array, 2, 0)
    if array.shape[-1] == array.shape[-2]:
        for k, matrix in enumerate(array.reshape(-1, *array.shape[-2:]), 1):
            own = name if array.ndim == 2 else f"{name} {k}"
            # A single's shortest decimal is what was meant; its double has noise in further digits.
            yield Found(own, partial(_rows, matrix), {"matrix": own})


def _rows(matrix: Any) -> Any:
    return (
        matrix.astype(str).astype(float).tolist() if matrix.dtype.itemsize < 8 else matrix.tolist()
    )
