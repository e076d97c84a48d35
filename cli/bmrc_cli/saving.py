"""Writing a user's files, with errors in a user's words."""

from itertools import count
from pathlib import Path

from bmrc_core.errors import InputError
from bmrc_core.files import write_atomically


def save(path: Path, text: str) -> None:
    try:
        write_atomically(path, text)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def replace_keeping_backup(path: Path, text: str) -> Path:
    """Keeps the file's line endings. Returns the backup, which replaces no earlier one."""
    backup = next(p for n in count(1) if not (p := path.with_name(f"{path.name}.{n}.bak")).exists())
    try:
        original = path.read_bytes()
        backup.write_bytes(original)
    except OSError as error:
        raise InputError(f"{backup}: cannot be written: {error.strerror}") from None
    save(path, text.replace("\n", "\r\n") if b"\r\n" in original else text)
    return backup
