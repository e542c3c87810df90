"""What is known of each stored run without opening it: its counts and the scores taken so far.

All notes are lines of one file, since a file each would take a block of the disk each. A line is
a seal, a key and JSON, and a key's last line counts. The file can always be deleted.
"""

import json
import zlib
from collections.abc import Container, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from nsls.base.files import write_files

Note = dict[str, Any]


class Notes:
    def __init__(self, folder: Path) -> None:
        self._folder, self._path = folder, folder / "notes.txt"
        self._parsed: dict[str, Note] = {}

    def __reduce__(self) -> Any:
        return Notes, (self._folder,)  # Another process reads the file as it is by then.

    @cached_property
    def _lines(self) -> dict[str, bytes]:
        lines = {}
        with suppress(FileNotFoundError):
            for line in self._path.read_bytes().split(b"\n"):
                lines[line[9:41].decode("latin-1")] = line
        return lines

    def get(self, key: str) -> Note:
        """{} if it is missing or damaged."""
        if key not in self._parsed:
            line = self._lines.get(key)
            if line is None:
                self._parsed[key] = self._released(key)
            else:
                self._parsed[key] = json.loads(line[42:]) if line == _line(line[9:]) else {}
        return self._parsed[key]

    def _released(self, key: str) -> Note:
        """Format 1 kept a note beside each run."""
        with suppress(FileNotFoundError):
            seal, _, text = (self._folder / key[:2] / f"{key}.scores").read_bytes().partition(b"\n")
            if seal == b"%d" % zlib.crc32(key.encode() + text):
                return json.loads(text)
        return {}

    def put(self, notes: Mapping[str, Note]) -> None:
        lines = {
            key: _line(f"{key} {json.dumps(note, separators=(',', ':'))}".encode())
            for key, note in notes.items()
        }
        self._lines.update(lines)
        self._parsed.update(notes)
        try:
            with self._path.open("ab") as file:
                # The break comes first, to end any line that a killed command left unfinished.
                file.write(b"".join(b"\n" + line for line in lines.values()))
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._path)) from None

    def compact(self, kept: Container[str]) -> None:
        """Drop the lines that later ones replace, and those of other runs than these."""
        if self._path.exists():
            lines = (line for key, line in self._lines.items() if key in kept)
            write_files({self._path: b"\n".join(lines)})


def _line(text: bytes) -> bytes:
    return b"%08x %s" % (zlib.crc32(text), text)
