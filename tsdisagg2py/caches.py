"""Small caches, so that many calls on the same dates share the work that depends only on those."""

import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from tsdisagg2py.errors import DisaggregationWarning
from tsdisagg2py.warning import collecting, warn

SHORT = 400  # only work on series up to this length is kept, which bounds the memory
_Value = TypeVar("_Value")


class SmallCache(Generic[_Value]):
    """The latest values that were computed, each with the warnings that it gave."""

    def __init__(self, size: int) -> None:
        self._size, self._lock = size, threading.Lock()
        self._kept: dict[Hashable, tuple[_Value, list[DisaggregationWarning]]] = {}

    def get(self, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        try:
            found = self._kept.get(key)
        except TypeError:  # a part of the key cannot be hashed
            return compute()
        if found is None:
            with collecting() as notes:
                found = compute(), list(notes)
            with self._lock:
                self._kept[key] = found
                if len(self._kept) > self._size:
                    del self._kept[next(iter(self._kept))]
        for note in found[1]:
            warn(str(note), type(note))
        return found[0]
