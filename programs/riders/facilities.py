"""Which accounts share their yearly caps."""

from collections import defaultdict
from collections.abc import Iterable

from programs.riders.models import Grouping

# A facility's id, or that of an account which stands alone.
Site = tuple[str, int]


class Facilities:
    """Every grouping, in one query: only large customers have any."""

    def __init__(self) -> None:
        self._by_account: dict[int, dict[int, int | None]] = defaultdict(dict)
        self._ever: dict[int | None, set[int]] = defaultdict(set)
        for account_id, year, facility_id in Grouping.objects.values_list("account", "year", "facility"):
            self._by_account[account_id][year] = facility_id
            if facility_id:
                self._ever[facility_id].add(account_id)

    def facility_id(self, account_id: int, year: int) -> int | None:
        own = self._by_account.get(account_id, {})
        return own[max(years)] if (years := [first for first in own if first <= year]) else None

    def site(self, account_id: int, year: int) -> Site:
        facility_id = self.facility_id(account_id, year)
        return ("facility", facility_id) if facility_id else ("account", account_id)

    def members(self, account_id: int, year: int) -> set[int]:
        facility_id = self.facility_id(account_id, year)
        return {account_id, *(pk for pk in self._ever[facility_id] if self.facility_id(pk, year) == facility_id)}

    def is_grouped(self, account_id: int) -> bool:
        return account_id in self._by_account

    def with_neighbours(self, account_ids: Iterable[int]) -> set[int]:
        """These accounts and all that ever shared a facility with them, directly or through another."""
        found = set(account_ids)
        waiting = list(found & self._by_account.keys())
        while waiting:
            for facility_id in self._by_account[waiting.pop()].values():
                waiting += self._ever[facility_id] - found
                found |= self._ever[facility_id]
        return found
