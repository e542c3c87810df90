"""Reading YAML into plain data that remembers its lines.

Every scalar stays text until a field asks for a number, so `3e5` is a number where one is wanted,
and `no` or `1.10` is still itself as a label. No tag is ever constructed.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import yaml

from nsls.base.checks import InputError
from nsls.base.files import as_text, read_bytes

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

    def error(self, message: str, line: int | None = None) -> InputError:
        """By default on this place's line, or that of the nearest above it that the file has."""
        steps = self.steps
        while steps and steps not in self.lines:
            steps = steps[:-1]
        return LocatedError(f"{self.file}, line {line or self.lines.get(steps, 1)}: {message}")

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
    text = as_text(path, read_bytes(path, MAX_BYTES))
    text = text.replace("\N{NO-BREAK SPACE}", " ")  # From web pages.
    place, documents = Place(path, {}), []
    try:
        reader = _Reader(text, place)
        for event in reader.events:
            if isinstance(event, yaml.DocumentStartEvent):
                document = reader.value(next(reader.events), ())
                if document is not None:
                    documents.append(document)
    except yaml.MarkedYAMLError as error:
        row = error.problem_mark.line if error.problem_mark else 0  # Counted from 0.
        tabs = any("\t" in line for line in text.split("\n")[row : row + 1])
        hint = " Indent with spaces, not tabs." if tabs else ""
        raise place.error(f"this is not valid YAML: {error.problem}.{hint}", row + 1) from None
    except yaml.reader.ReaderError as error:
        row = text.count("\n", 0, text.find(chr(error.character)))
        raise place.error("remove the control character.", row + 1) from None
    if len(documents) != 1:
        count = len(documents) if documents else "0: it is empty"
        raise place.error(f"a config is one YAML document, and this file has {count}.")
    return documents[0], place


class _Reader:
    """Builds values from the parser's events, and notes their lines in `place`."""

    def __init__(self, text: str, place: Place) -> None:
        self.events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        self.place = place
        self.depths: list[int] = []  # Of each value so far, with every alias written out.
        self.anchors: dict[str, tuple[Any, list[int]]] = {}  # A value, and the depths below it.

    def value(self, event: Any, steps: Steps) -> Any:
        """The value that begins with this event."""
        self.place.lines.setdefault(steps, _line(event))
        start = len(self.depths)
        self.count(event, [len(steps)])
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.error(event, f"the alias *{event.anchor} has no complete anchor above.")
            value, depths = self.anchors[event.anchor]
            self.count(event, [len(steps) + depth for depth in depths])
            return value
        if event.tag is not None and event.tag not in _PLAIN_TAGS:
            raise self.error(event, f"the YAML tag {event.tag} is not allowed.")
        if isinstance(event, yaml.ScalarEvent):
            value = self.scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            items = takewhile(lambda item: not isinstance(item, yaml.SequenceEndEvent), self.events)
            value = [self.value(item, (*steps, i)) for i, item in enumerate(items)]
        else:
            value = self.mapping(steps)
        if event.anchor:
            self.anchors[event.anchor] = value, [d - len(steps) for d in self.depths[start:]]
        return value

    def scalar(self, event: Any) -> str | None:
        if event.style:
            return Quoted(event.value.strip())
        return None if event.value.lower() in ("", "~", "null") else event.value.strip()

    def mapping(self, steps: Steps) -> dict[str, Any]:
        own: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.error(event, "a key must be a plain name.")
            key = event.value.strip()
            if key in own:
                first = self.place.lines[(*steps, key)]
                raise self.error(event, f"the key {key!r:.100} is repeated from line {first}.")
            self.place.lines[(*steps, key)] = _line(event)
            own[key] = self.value(next(self.events), (*steps, key))
        merged = own.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                raise self.error(event, "<< merges mappings only.")
            own = other | own
        return own

    def count(self, event: Any, depths: list[int]) -> None:
        self.depths += depths
        if max(depths) > MAX_DEPTH:
            raise self.error(event, f"this is nested deeper than the limit of {MAX_DEPTH} levels.")
        if len(self.depths) > MAX_VALUES:
            message = f"with its aliases, this passes the limit of {MAX_VALUES:,} values."
            raise self.error(event, message)

    def error(self, event: Any, message: str) -> InputError:
        return self.place.error(message, _line(event))


def _line(event: Any) -> int:
    return event.start_mark.line + 1
