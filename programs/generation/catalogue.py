"""The ten solar and biomass programs. Their figures are in tariff.toml, under the same codes."""

from dataclasses import dataclass
from decimal import Decimal

from portal.language import say
from portal.money import number
from portal.tariffs.values import Tariff

# The tariff that holds the figures common to every application.
COMMON = "generation"
TECHNOLOGIES = {"solar": say("Solar"), "biomass": say("Biomass")}


@dataclass(frozen=True)
class Ladder:
    """A run of tiers. Its figures are in the tariff with the same code."""

    code: str
    title: str
    filed_tiers: tuple[int, ...]


SMALL = Ladder("solar-small", say("Small solar"), (1, 2, 3))
MEDIUM = Ladder("solar-medium", say("Medium solar, customer-owned"), (4, 5))
MEDIUM_THIRD_PARTY = Ladder("solar-medium-third-party", say("Medium solar, third-party owned"), (1, 2, 3))
LADDERS = {ladder.code: ladder for ladder in (SMALL, MEDIUM, MEDIUM_THIRD_PARTY)}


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
    ladder: Ladder | None = None
    # Has deadlines for the diagram, regular contact and the review, and counts operation from the study.
    staged: bool = False

    @property
    def size_unit(self) -> str:
        return "kW DC" if self.technology == "solar" else "kW AC"

    def fits(self, kw: Decimal, tariff: Tariff) -> bool:
        smallest = tariff["smallest_kw"]
        return (kw >= smallest if self.includes_smallest else kw > smallest) and kw <= tariff["largest_kw"]

    def sizes(self, tariff: Tariff) -> str:
        smallest, largest = number(tariff["smallest_kw"]), f"{number(tariff['largest_kw'])} {self.size_unit}"
        if self.includes_smallest:
            return say("{first} to {last}", first=smallest, last=largest)
        return say("over {smallest} to {largest}", smallest=smallest, largest=largest)


PROGRAMS = {
    program.code: program
    for program in (
        Program("solar-small", "solar", includes_smallest=True, ladder=SMALL, staged=True),
        Program("solar-small-third-party", "solar", third_party=True, includes_smallest=True, ladder=SMALL),
        Program("solar-medium", "solar", ladder=MEDIUM, staged=True),
        Program("solar-medium-third-party", "solar", third_party=True, ladder=MEDIUM_THIRD_PARTY),
        Program("solar-large", "solar", by_bid=True),
        Program("solar-large-third-party", "solar", third_party=True, by_bid=True),
        Program("solar-small-legacy", "solar", includes_smallest=True, flat_rate=True, closed=True),
        Program("solar-medium-legacy", "solar", flat_rate=True, closed=True),
        Program("biomass-small-third-party", "biomass", third_party=True, includes_smallest=True, flat_rate=True),
        Program("biomass-medium-third-party", "biomass", third_party=True, flat_rate=True),
    )
}
TITLES = {
    "solar-small": say("Solar*Rewards, small"),
    "solar-small-third-party": say("Solar*Rewards, small, third-party owned"),
    "solar-medium": say("Solar*Rewards, medium"),
    "solar-medium-third-party": say("Solar*Rewards, medium, third-party owned"),
    "solar-large": say("Solar*Rewards, large"),
    "solar-large-third-party": say("Solar*Rewards, large, third-party owned"),
    "solar-small-legacy": say("Solar*Rewards, small, before 2009"),
    "solar-medium-legacy": say("Solar*Rewards, medium, before 2009"),
    "biomass-small-third-party": say("Biomass, small, third-party owned"),
    "biomass-medium-third-party": say("Biomass, medium, third-party owned"),
}
