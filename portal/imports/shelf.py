"""Where an import parks what it has read. It is private to the process, and gone when the import ends."""

import io
import pickle
import sqlite3
import weakref
from collections.abc import Iterable, Iterator
from tempfile import SpooledTemporaryFile
from typing import Any, Generic, TypeVar

T = TypeVar("T")
IN_MEMORY_BYTES = 4 * 2**20
# Where something lies on a shelf, and its length.
Place = tuple[int, int]


class Shelf:
    """A nameless temporary file."""

    def __init__(self, in_memory_bytes: int | None = None) -> None:
        self._file = SpooledTemporaryFile(in_memory_bytes or IN_MEMORY_BYTES)  # noqa: SIM115
        self.close = weakref.finalize(self, self._file.close)
        self._shared: dict[int, Any] = {}

    def write(self, data: bytes) -> Place:
        return self._file.seek(0, io.SEEK_END), self._file.write(data)

    def read(self, place: Place) -> bytes:
        self._file.seek(place[0])
        return self._file.read(place[1])

    def put(self, thing: Any, sharing: tuple[type, ...] = ()) -> Place:
        """Objects of the types in `sharing` stay in memory, and `get` gives those very objects back."""
        pickler = (_Sharing if sharing else pickle.Pickler)(data := io.BytesIO(), pickle.HIGHEST_PROTOCOL)
        if isinstance(pickler, _Sharing):
            pickler.types, pickler.shared = sharing, self._shared
        pickler.dump(thing)
        return self.write(data.getvalue())

    def get(self, place: Place) -> Any:
        unpickler = _Shared(io.BytesIO(self.read(place)))
        unpickler.shared = self._shared
        return unpickler.load()


class Shelved(Generic[T]):
    """A list that is added to a batch at a time, and that waits on a shelf of its own."""

    def __init__(self) -> None:
        self._shelf = Shelf()
        self._places: list[Place] = []

    def extend(self, things: Iterable[T]) -> None:
        self._places.append(self._shelf.put(list(things)))

    def __iter__(self) -> Iterator[T]:
        for place in self._places:
            yield from self._shelf.get(place)


class _Sharing(pickle.Pickler):
    types: tuple[type, ...]
    shared: dict[int, Any]

    def persistent_id(self, thing: Any) -> int | None:
        if not isinstance(thing, self.types):
            return None
        self.shared[id(thing)] = thing
        return id(thing)


class _Shared(pickle.Unpickler):
    shared: dict[int, Any]

    def persistent_load(self, key: int) -> Any:
        return self.shared[key]


def scratch_table(owner: object, columns: str) -> sqlite3.Connection:
    """A temporary database with the table `scratch`, for sorting and looking up on disk. It goes with `owner`."""
    database = sqlite3.connect("", check_same_thread=False)
    database.executescript(f"PRAGMA journal_mode=OFF; PRAGMA temp_store=FILE; CREATE TABLE scratch ({columns})")
    weakref.finalize(owner, database.close)
    return database
