from dataclasses import dataclass

from portal.errors import Refusal

# A file that is wrong in every row needs only a sample of them named.
MOST_NAMED = 1000


@dataclass(frozen=True, order=True)
class Problem:
    """What is wrong, and where. Line 0 means the whole file."""

    line: int
    column: str
    cause: str

    def __str__(self) -> str:
        place = ", ".join(f"{name} {value}" for name, value in (("line", self.line), ("column", self.column)) if value)
        return f"{place}: {self.cause}" if place else self.cause


class BadFile(Refusal):
    def __init__(self, problems: list[Problem] | str, count: int = 0) -> None:
        self.problems = [Problem(0, "", problems)] if isinstance(problems, str) else sorted(problems)[:MOST_NAMED]
        self.count = max(count, 1 if isinstance(problems, str) else len(problems))
        super().__init__("\n".join(map(str, self.problems)))


class BadCell(ValueError):
    """Why a cell cannot be read, worded to follow its quoted text."""


def quoted(text: str) -> str:
    shown = "".join(c if c.isprintable() else " " for c in text[:60])
    return f"'{shown}{'…' if len(text) > 60 else ''}'"
