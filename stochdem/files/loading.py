"""From a name or a path to a model."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from numeric.copula import check_copulas
from stochdem.builtin import builtin_models, builtin_text
from stochdem.files.long_form import read_long_form
from stochdem.files.model_file import read_model
from stochdem.files.text import read_text
from theory.errors import InputError, unknown
from theory.models.model import Model


def load(
    source: str | os.PathLike[str],
    *,
    values: Mapping[str, Any] | None = None,
    where: str | Sequence[str] = (),
) -> Model:
    """A built-in model by its name, a model file, or a table of yearly matrices.

    Parameters
    ----------
    values
        Values of parameters, in place of the file's.
    where
        Conditions ``COLUMN=VALUE`` or ``COLUMN!=VALUE`` that choose the rows of a table.

    Examples
    --------
    >>> load("random-fertility", values={"n": 100}).values
    {m1: 1/4, m2: 1, p: 3/4, n: 100}
    """
    path, values = Path(source), values or {}
    conditions = [where] if isinstance(where, str) else list(where)
    builtin = isinstance(source, str) and source in builtin_models()
    if not (builtin or os.path.lexists(path)):
        if path.suffix or len(path.parts) > 1:
            raise InputError(f"there is no file {path}")
        raise unknown("file or built-in model", str(source), builtin_models())
    try:
        text, notes = (builtin_text(str(source)), []) if builtin else read_text(path)
        if builtin or path.suffix.lower() == ".toml":
            if conditions:
                raise InputError("--where chooses the rows of a table, and this is a model file")
            model = read_model(text, values)
            check_copulas(model)
        else:
            model = read_long_form(text, conditions).with_values(values)
    except InputError as error:
        raise InputError(f"{path.name or path}: {error}") from None
    return model.altered(name=model.name or path.stem, notes=(*notes, *model.notes))
