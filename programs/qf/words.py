from portal.language import Text, english


def lowered(text: str) -> str:
    """With a small first letter, in either language. Units and the names of months keep their capitals."""

    def lower(words: str) -> str:
        return words[:1].lower() + words[1:]

    return Text(lower(english(text)), lambda: lower(str(text)))
