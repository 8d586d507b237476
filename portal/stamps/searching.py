"""Finding records by any part of a name or number, which no ordinary index can do. Each process keeps the words."""

from array import array
from bisect import bisect_right
from itertools import accumulate
from typing import Generic, TypeVar

from django.db import models

from portal.stamps.keeping import until_changed

M = TypeVar("M", bound=models.Model)


class Finder(Generic[M]):
    """Searches some text fields of a model, in the order of the first."""

    def __init__(self, model: type[M], *fields: str) -> None:
        self.model, self.fields = model, fields
        self._words = until_changed(model)(self._load)

    def _load(self) -> tuple[str, "array[int]", "array[int]"]:
        rows = list(self.model._default_manager.order_by(self.fields[0]).values_list("pk", *self.fields))
        texts = ["\0".join((*row[1:], "")).casefold() for row in rows]
        return "".join(texts), array("q", accumulate(map(len, texts))), array("q", (row[0] for row in rows))

    def first(self, most: int, text: str, *related: str) -> list[M]:
        """`related` are fetched with them."""
        (words, ends, ids), wanted = self._words(), text.replace("\0", "").casefold()
        found, position = list[int](), 0
        while wanted and len(found) < most and (position := words.find(wanted, position)) >= 0:
            found.append(ids[row := bisect_right(ends, position)])
            position = ends[row]
        records = self.model._default_manager.filter(pk__in=found).order_by(self.fields[0])
        return list(records.select_related(*related) if related else records)
