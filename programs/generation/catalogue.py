"""The ten solar and biomass programs. Their figures are in tariff.toml, under the same codes."""

from dataclasses import dataclass
from decimal import Decimal

from portal.money import number
from portal.tariffs.values import Tariff


@dataclass(frozen=True)
class Program:
    code: str
    technology: str
    third_party: bool = False
    # Whether a system of exactly `smallest_kw` qualifies.
    includes_smallest: bool = False
    # The tariff sets one rate for all, rather than a tier or a bid.
    flat_rate: bool = False
    # The rate and the term come from a winning bid.
    by_bid: bool = False
    closed: bool = False

    @property
    def size_unit(self) -> str:
        return "kW DC" if self.technology == "solar" else "kW AC"

    def fits(self, kw: Decimal, tariff: Tariff) -> bool:
        smallest = tariff["smallest_kw"]
        return (kw >= smallest if self.includes_smallest else kw > smallest) and kw <= tariff["largest_kw"]

    def sizes(self, tariff: Tariff) -> str:
        smallest = f"{'' if self.includes_smallest else 'over '}{number(tariff['smallest_kw'])}"
        return f"{smallest} to {number(tariff['largest_kw'])} {self.size_unit}"


PROGRAMS = {
    program.code: program
    for program in (
        Program("solar-small", "solar", includes_smallest=True),
        Program("solar-small-third-party", "solar", third_party=True, includes_smallest=True),
        Program("solar-medium", "solar"),
        Program("solar-medium-third-party", "solar", third_party=True),
        Program("solar-large", "solar", by_bid=True),
        Program("solar-large-third-party", "solar", third_party=True, by_bid=True),
        Program("solar-small-legacy", "solar", includes_smallest=True, flat_rate=True, closed=True),
        Program("solar-medium-legacy", "solar", flat_rate=True, closed=True),
        Program("biomass-small-third-party", "biomass", third_party=True, includes_smallest=True, flat_rate=True),
        Program("biomass-medium-third-party", "biomass", third_party=True, flat_rate=True),
    )
}
