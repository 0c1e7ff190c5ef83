"""Read and write record files, so that a crash leaves either the old file or the new one."""

import hashlib
import json
import os
import re
import shlex
import shutil
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from .. import limits
from ..errors import InputError
from ..measurements.content import read_limited
from .jobs import check_jobs
from .model import FORMAT, VERSION, Record

_NO_CHECKSUM = "The record was opened without its checksum, so it may have been edited."


def as_path(path: object, what: str) -> Path:
    if not isinstance(path, str | os.PathLike) or not str(path):
        raise InputError(f"{what} must be a file path, not {path!r:.80}.")
    return Path(path).expanduser()


def resume_command(file: Path | None) -> str:
    """What to type to finish the run in this file.

    >>> resume_command(Path("my run.json"))
    "qmv resume 'my run.json'"
    """
    quoted = f'"{file}"' if os.name == "nt" else shlex.quote(str(file))
    return f"qmv resume {quoted if file else 'FILE'}"


def check_writable(path: object, *, replace: bool = False) -> Path:
    """Refuse, before any work is done, a file that cannot or must not be written."""
    file = as_path(path, "The file to write")
    try:
        if file.is_dir():
            raise InputError(f"{file} is a directory. Name a file inside it.")
        if not replace and os.path.lexists(file):
            raise InputError(
                f"{file} already exists, and is never overwritten. Choose another name, or "
                f"delete it. If it is an unfinished run, finish it with: {resume_command(file)}"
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
        write_atomically(record.path.resolve(), _text(record), replace=True)


def _text(record: Record) -> bytes:
    text = record.model_dump_json()
    return f'{text[:-1]},"sha256":"{_checksum(json.loads(text))}"}}\n'.encode()


def _checksum(stored: Any) -> str:
    """A hash of the values alone, which survives any tool that only reformats JSON."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(entry) for key, entry in value.items()}
        if isinstance(value, list):
            return [plain(entry) for entry in value]
        return int(value) if isinstance(value, float) and value.is_integer() else value

    text = json.dumps(plain(stored), sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def write_atomically(file: Path, data: bytes, *, replace: bool) -> None:
    draft = file.with_name(f".{uuid.uuid4().hex}.qmv.tmp")
    try:
        with draft.open("wb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if replace:
            with suppress(OSError):
                shutil.copymode(file, draft)
            draft.replace(file)
        else:
            _create(file, draft)
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()
    with suppress(OSError):  # The new name must outlast a power cut. Windows has no such call.
        directory = os.open(file.parent, os.O_RDONLY)
        try:
            os.fsync(directory)
        finally:
            os.close(directory)


def _create(file: Path, draft: Path) -> None:
    try:
        os.link(draft, file)  # unlike a rename, this fails if the file exists
    except FileExistsError:
        raise
    except OSError:  # a file system without links
        file.touch(exist_ok=False)
        draft.replace(file)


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
    checksum = stored.pop("sha256", None)
    try:
        record = Record.model_validate(stored)
        check_jobs(record)
        intact = checksum in (None, _checksum(stored))
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "the top level"
        cause = first["msg"].removeprefix("Value error, ").rstrip(".")
        raise InputError(f"{file} is a damaged record: at {place}, {cause}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is a damaged record: {error}.") from None
    if not intact:
        raise InputError(
            f"{file} is a damaged record: it was changed after it was written, and no longer "
            "matches its checksum. Restore a copy. To ask another question of a record, give it "
            "to qmv analyze as options."
        )
    if checksum is None and _NO_CHECKSUM not in record.warnings:
        record.warnings.append(_NO_CHECKSUM)
    record._path = file.absolute()
    return record


def _read_json(file: Path) -> Any:
    data = read_limited(file, limits.RECORD_FILE_BYTES, "a record")
    try:
        return json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not a record, or is damaged: bad JSON ({error}).") from None
