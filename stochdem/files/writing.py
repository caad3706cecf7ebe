"""Writing files so that a failure never damages one that exists."""

import csv
import io
import os
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from theory.errors import InputError

ACTIVE = ("=", "+", "-", "@", "\t", "\r")  # a spreadsheet would run text that starts so


def writable(path: str | os.PathLike[str]) -> Path:
    """The path, if a file can go there. Ask before long work, so that none is lost."""
    target = Path(path)
    if not target.parent.is_dir() or target.is_dir():
        raise InputError(f"cannot write {target}: it must name a file in a folder that exists")
    return target


def write_text(path: str | os.PathLike[str], text: str, encoding: str = "utf-8") -> Path:
    target = writable(path)
    try:
        with tempfile.TemporaryDirectory(dir=target.parent) as folder:
            draft = Path(folder) / "draft"
            with draft.open("w", encoding=encoding, newline="") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            return draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None


def write_table(records: Sequence[Mapping[str, Any]], path: str | os.PathLike[str]) -> Path:
    """Rows as a CSV file, in which text stays text when a spreadsheet opens it."""
    text = io.StringIO()
    rows = [list(records[0]), *(record.values() for record in records)] if records else []
    csv.writer(text).writerows([_cell(value) for value in row] for row in rows)
    return write_text(path, text.getvalue(), "utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _cell(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(ACTIVE) else value
