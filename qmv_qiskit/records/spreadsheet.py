"""Write a table as a CSV file that a spreadsheet opens without changing it."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from ..errors import InputError
from .store import check_writable, write_atomically

# Text that starts with three letters is no formula, and no date unless they begin a month.
_PLAIN = re.compile(r"(?!(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec).*\d)[a-z]{3}", re.I)


def check_table_file(path: object) -> Path:
    """Refuse a table's file name before the run, and not after it."""
    file = check_writable(path, replace=True)
    if file.suffix.lower() != ".csv":
        raise InputError(f"A table's name must end in .csv, unlike {file}.")
    return file


def write_table(path: object, columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> None:
    """Write these columns of each row, replacing the file. A missing value is an empty cell."""
    file, text = check_table_file(path), io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([cell(row.get(column)) for column in columns] for row in rows)
    write_atomically(file, text.getvalue().encode(), replace=True)


def cell(value: object) -> object:
    """The value, with an apostrophe before text that could be read as a formula or a date.

    >>> [cell(value) for value in ("certified", "=1+1", "3-4", "March 4", -0.5)]
    ['certified', "'=1+1", "'3-4", "'March 4", -0.5]
    """
    if not isinstance(value, str):
        return value
    text = " ".join(value.split())
    # Where the separator is a semicolon, one would start a new cell.
    text = text.replace(";", ",")
    return text if not text or _PLAIN.match(text) else f"'{text}"
