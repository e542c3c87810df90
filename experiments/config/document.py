"""Reading YAML into plain data that remembers its lines.

Every scalar stays text until a field asks for a number, so `3e5` is a number where one is wanted,
and `no` or `1.10` is still itself as a label. No tag is ever constructed.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from nsls.base.checks import InputError
from nsls.base.files import read_text

MAX_BYTES = 2 * 2**20
MAX_DEPTH = 20
MAX_VALUES = 500_000  # With every alias written out.

Steps = tuple[str | int, ...]
_PLAIN_TAGS = {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "map", "seq")
}


class LocatedError(InputError):
    """An error that already names its file and line."""


class Quoted(str):
    """A scalar that was written in quotes."""


@dataclass(frozen=True)
class Place:
    """A position in a config. `place / "key" / 0` goes down."""

    file: Path
    lines: dict[Steps, int]
    steps: Steps = ()

    def __truediv__(self, step: str | int) -> "Place":
        return replace(self, steps=(*self.steps, step))

    def error(self, message: str) -> InputError:
        """On the line of this place, or else of the nearest above it that the file has."""
        steps = self.steps
        while steps and steps not in self.lines:
            steps = steps[:-1]
        return _error(self.file, self.lines.get(steps, 1), message)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Give this place to any bad input inside, or that of the key its message starts with."""
        try:
            yield
        except LocatedError:
            raise
        except InputError as error:
            raise (self / key_named_by(error)).error(str(error)) from None


def key_named_by(error: InputError) -> str:
    """The first word, since the message for a bad setting begins with its name."""
    return str(error).split()[0].rstrip(",")


def read_document(path: Path) -> tuple[Any, Place]:
    text = read_text(path, MAX_BYTES).replace("\N{NO-BREAK SPACE}", " ")  # From web pages.
    place, documents = Place(path, {}), []
    try:
        reader = _Reader(text, place)
        for event in reader.events:
            if isinstance(event, yaml.DocumentStartEvent):
                document, _ = reader.value(next(reader.events), ())
                if document is not None:
                    documents.append(document)
    except yaml.MarkedYAMLError as error:
        row = error.problem_mark.line if error.problem_mark else 0  # Counted from 0.
        tabs = any("\t" in line for line in text.split("\n")[row : row + 1])
        hint = " Indent with spaces, not tabs." if tabs else ""
        raise _error(path, row + 1, f"this is not valid YAML: {error.problem}.{hint}") from None
    except yaml.reader.ReaderError as error:
        row = text.count("\n", 0, text.find(chr(error.character)))
        raise _error(path, row + 1, "remove the control character.") from None
    if len(documents) != 1:
        count = len(documents) if documents else "0: it is empty"
        raise place.error(f"a config is one YAML document, and this file has {count}.")
    return documents[0], place


def _error(file: Path, line: int, message: str) -> InputError:
    return LocatedError(f"{file}, line {line}: {message}")


class _Reader:
    """Builds values from the parser's events, and notes their lines in `place`."""

    def __init__(self, text: str, place: Place) -> None:
        self.events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        self.place = place
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # A value, its count and its depth.
        self.count = 0  # Of the values so far.

    def value(self, event: Any, steps: Steps) -> tuple[Any, int]:
        """The value that begins with this event, and how deep it is."""
        self.place.lines.setdefault(steps, _line(event))
        before = self.count
        self.count += 1
        self.check_limits(event, len(steps))
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.error(event, f"the alias *{event.anchor} has no complete anchor above.")
            value, count, depth = self.anchors[event.anchor]
            self.count += count
            self.check_limits(event, len(steps) + depth)
            return value, depth
        if event.tag is not None and event.tag not in _PLAIN_TAGS:
            raise self.error(event, f"the YAML tag {event.tag} is not allowed.")
        if isinstance(event, yaml.ScalarEvent):
            value, depth = self.scalar(event), 0
        elif isinstance(event, yaml.SequenceStartEvent):
            value, depth = self.sequence(steps)
        else:
            value, depth = self.mapping(steps)
        if event.anchor:
            self.anchors[event.anchor] = value, self.count - before, depth
        return value, depth

    def scalar(self, event: Any) -> str | None:
        if event.style:
            return Quoted(event.value.strip())
        return None if event.value.lower() in ("", "~", "null") else event.value.strip()

    def sequence(self, steps: Steps) -> tuple[list[Any], int]:
        items: list[Any] = []
        depth = 0
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            item, below = self.value(event, (*steps, len(items)))
            items.append(item)
            depth = max(depth, below + 1)
        return items, depth

    def mapping(self, steps: Steps) -> tuple[dict[str, Any], int]:
        own: dict[str, Any] = {}
        depth = 0
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.error(event, "a key must be a plain name.")
            key = event.value.strip()
            if key in own:
                first = self.place.lines[(*steps, key)]
                raise self.error(event, f"the key {key!r:.100} is repeated from line {first}.")
            self.place.lines[(*steps, key)] = _line(event)
            own[key], below = self.value(next(self.events), (*steps, key))
            depth = max(depth, below + 1)
        merged = own.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                raise self.error(event, "<< merges mappings only.")
            own = other | own
        return own, depth

    def check_limits(self, event: Any, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise self.error(event, f"this is nested deeper than the limit of {MAX_DEPTH} levels.")
        if self.count > MAX_VALUES:
            message = f"with its aliases, this passes the limit of {MAX_VALUES:,} values."
            raise self.error(event, message)

    def error(self, event: Any, message: str) -> InputError:
        return _error(self.place.file, _line(event), message)


def _line(event: Any) -> int:
    return event.start_mark.line + 1
