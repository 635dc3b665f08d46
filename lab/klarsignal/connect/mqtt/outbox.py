"""What waits for the broker. It is bounded, and filling it never waits for the network."""

import threading
from collections import deque
from collections.abc import Iterable
from typing import Any, Final, NamedTuple

import msgspec

from klarsignal.connect.mqtt import topics
from klarsignal.run.trace_listing import as_object
from klarsignal.runtime.event import Event

MOST_EVENTS: Final = 10_000


class Letter(NamedTuple):
    topic: str
    payload: bytes
    retain: bool = False


class Outbox:
    """Keeps the latest state of each object, and the latest events. One thread fills it, and another drains it."""

    def __init__(self, first_states: Iterable[tuple[str, dict[str, Any]]]) -> None:
        self.dropped = 0
        self._lock = threading.Lock()
        self._states: dict[str, Event | dict[str, Any]] = dict(first_states)
        self._stale: dict[str, None] = {}
        self._events: deque[Event] = deque(maxlen=MOST_EVENTS)
        self._replies: deque[Letter] = deque(maxlen=MOST_EVENTS)

    def observe(self, event: Event) -> None:
        topic = topics.state_topic(event)
        with self._lock:
            if topic:
                self._states[topic], self._stale[topic] = event, None
            self.dropped += len(self._events) == MOST_EVENTS
            self._events.append(event)

    def reply(self, reply: dict[str, Any]) -> None:
        self._replies.append(Letter(topics.REPLY, msgspec.json.encode(reply)))

    def renew(self) -> None:
        """For a broker that may have forgotten everything."""
        with self._lock:
            self._stale.update(dict.fromkeys(self._states))

    def disown(self, topic: str) -> None:
        """Clears a retained state that an earlier run left, unless this run has that object too."""
        with self._lock:
            if topic not in self._states:
                self._stale[topic] = None

    def take(self, most: int) -> list[Letter]:
        """Replies go first, then states, then events. They are encoded here, which spares the run's thread."""
        with self._lock:
            letters = [self._replies.popleft() for _ in range(min(most, len(self._replies)))]
            states = [(topic, self._states.get(topic)) for topic, _ in zip(self._stale, range(most), strict=False)]
            for topic, _ in states:
                del self._stale[topic]
            events = [self._events.popleft() for _ in range(min(most - len(states), len(self._events)))]
        for topic, state in states:
            found = topics.state_of(state) if isinstance(state, Event) else state
            letters.append(Letter(topic, b"" if found is None else msgspec.json.encode(found), retain=True))
        return letters + [Letter(topics.event_topic(event), msgspec.json.encode(as_object(event))) for event in events]
