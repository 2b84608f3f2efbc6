"""Reading GET /v1/events."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from support.callers import Caller
from support.waiting import PATIENCE


@dataclass
class Event:
    id: str | None
    name: str
    data: dict


class EventStream:
    def __init__(self, lines: Iterator[str]):
        self._lines = lines

    def until(self, is_last: Callable[[Event], bool]) -> list[Event]:
        """The next events, up to and including the first that matches."""
        events = []
        for event in self._events():
            events.append(event)
            if is_last(event):
                return events
        raise AssertionError(f"the stream ended after {events}")

    def next(self) -> Event:
        return self.until(lambda _: True)[0]

    def rest(self) -> list[Event]:
        """All that comes before the broker ends the stream."""
        return list(self._events())

    def _events(self) -> Iterator[Event]:
        # Keep-alive comments would hold off the read timeout for ever.
        deadline, fields = time.monotonic() + PATIENCE, {}
        for line in self._lines:
            assert time.monotonic() < deadline, "gave up waiting for an event"
            if line:
                name, _, value = line.partition(":")
                fields[name] = value.removeprefix(" ")
            elif "data" in fields:
                yield Event(fields.get("id"), fields["event"], json.loads(fields["data"]))
                fields = {}


@contextmanager
def subscribe(caller: Caller, headers: dict[str, str] | None = None, **query) -> Iterator[EventStream]:
    with caller.http.stream("GET", "/v1/events", params=query, headers=caller.headers | (headers or {})) as reply:
        assert reply.status_code == 200, reply.read()
        assert reply.headers["content-type"].startswith("text/event-stream")
        yield EventStream(reply.iter_lines())
