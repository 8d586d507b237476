"""Programs' names for people. Settlement knows a program only as a code that something has named here."""

TITLES: dict[str, str] = {}


def program_title(code: str) -> str:
    return TITLES.get(code, code)


def program_choices() -> list[tuple[str, str]]:
    return list(TITLES.items())
