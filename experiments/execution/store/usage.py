"""Which runs each study uses, recorded so that pruning needs neither its config nor its code."""

import json
import zlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from nsls.base.files import write_files

VERSION = 1


@dataclass(frozen=True)
class Usage:
    keys: frozenset[str]
    pending: bool  # The study was begun, and its folder is not yet written.
    written: int | None  # The checksum of the runs.csv that it last wrote.


def checksum_of(folder: Path) -> int | None:
    with suppress(OSError):
        return zlib.crc32((folder / "runs.csv").read_bytes())
    return None


def read_usage(path: Path) -> Usage | None:
    """None if it is damaged, or from a later release."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        record = json.loads(path.read_bytes())
        keys = record["keys"]
        if record["version"] == VERSION and record["seal"] == zlib.crc32(keys.encode()):
            return Usage(frozenset(keys.split()), record["pending"], record["written"])
    return None


def record_start(records: Path, name: str, keys: Iterable[str]) -> None:
    """Until the study is written, its folder still stands on the runs that it used before."""
    before = read_usage(records / f"{name}.json") or Usage(frozenset(), True, None)
    if not before.keys.issuperset(keys):
        _write(records, name, Usage(before.keys.union(keys), True, before.written))


def record_end(records: Path, folder: Path, keys: Iterable[str]) -> None:
    usage = Usage(frozenset(keys), False, checksum_of(folder))
    if usage != read_usage(records / f"{folder.name}.json"):
        _write(records, folder.name, usage)


def _write(records: Path, name: str, usage: Usage) -> None:
    keys = " ".join(sorted(usage.keys))
    record = {"version": VERSION, "pending": usage.pending, "written": usage.written}
    text = json.dumps(record | {"seal": zlib.crc32(keys.encode()), "keys": keys})
    write_files({records / f"{name}.json": text.encode()})
