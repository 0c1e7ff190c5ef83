"""Read and write record files, so that a crash leaves either the old file or the new one."""

import json
import os
import re
import uuid
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from .. import limits
from ..errors import InputError
from .model import FORMAT, VERSION, Record


def as_path(path: object, what: str) -> Path:
    if not isinstance(path, str | os.PathLike) or not str(path):
        raise InputError(f"{what} must be a file path, not {path!r:.80}.")
    return Path(path).expanduser()


def check_writable(path: object, *, replace: bool = False) -> Path:
    """Refuse, before any work is done, a file that cannot or must not be written."""
    file = as_path(path, "The file to write")
    try:
        if file.is_dir():
            raise InputError(f"{file} is a directory. Name a file inside it.")
        if not replace and os.path.lexists(file):
            raise InputError(
                f"{file} already exists, and is never overwritten. Choose another name, or "
                f"delete it. If it is an unfinished run, finish it with: qmv resume {file}"
            )
        if not file.parent.is_dir():
            raise InputError(f"Cannot write {file}: there is no directory {file.parent}.")
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}.") from None
    if not os.access(file.parent, os.W_OK):
        raise InputError(f"Cannot write {file}: the directory is not writable.")
    return file


def save_new(record: Record, path: object) -> None:
    """Write the record to a file that does not exist yet, and remember that file."""
    file = check_writable(path).absolute()
    write_atomically(file, _text(record), replace=False)
    record._path = file


def update(record: Record) -> None:
    """Write the record over its own file, if it has one."""
    if record.path is not None:
        write_atomically(record.path, _text(record), replace=True)


def _text(record: Record) -> bytes:
    return record.model_dump_json().encode() + b"\n"


def write_atomically(file: Path, data: bytes, *, replace: bool) -> None:
    draft = file.with_name(f".{uuid.uuid4().hex}.qmv.tmp")
    try:
        with draft.open("wb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if not replace:
            try:
                os.link(draft, file)  # unlike a rename, this fails if the file exists
                return
            except FileExistsError:
                raise
            except OSError:  # a file system without links
                file.touch(exist_ok=False)
        draft.replace(file)
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)


def looks_like_record(path: Path) -> bool:
    """Whether the file says that it is a record, whole or damaged."""
    try:
        with path.open("rb") as stream:
            head = stream.read(4096)
            stream.seek(max(0, path.stat().st_size - 65536))
            ends = (head + stream.read(65536)).replace(b"\0", b"")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    return re.search(rb'"(qmv-record|batch_sizes|outcome_bits)"', ends) is not None


def load(path: object) -> Record:
    """Open a record and check it. A damaged one, or one of a newer format, is an `InputError`."""
    file = as_path(path, "A record")
    stored = _read_json(file)
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError(f'{file} is not a qmv record: it has no "format": "{FORMAT}".')
    version = stored.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{file} has format version {version}, and this release reads up to {VERSION}. "
            "Upgrade qmv-qiskit to open it."
        )
    if version is None:
        raise InputError(f"{file} is a damaged record: it has no version.")
    try:
        record = Record.model_validate(stored)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "the top level"
        cause = first["msg"].removeprefix("Value error, ").rstrip(".")
        raise InputError(f"{file} is a damaged record: at {place}, {cause}.") from None
    record._path = file.absolute()
    return record


def _read_json(file: Path) -> Any:
    try:
        if (size := file.stat().st_size) > limits.RECORD_FILE_BYTES:
            raise InputError(
                f"{file} has {size:,} bytes; the limit for a record is "
                f"{limits.RECORD_FILE_BYTES:,}."
            )
        data = file.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from None
    try:
        return json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not a record, or is damaged: bad JSON ({error}).") from None
