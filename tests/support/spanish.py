"""Finding English on a page that should be Spanish."""

import re
from html.parser import HTMLParser

# Common in our English, and no words in Spanish.
ENGLISH = re.compile(
    r"\b(the|an|and|or|of|to|for|from|by|in|on|at|is|are|was|were|be|will|can|not|with|this|that|it|its|you|your|we|our"
    r"|each|per|all|none|yes|new|next|days?|months?|years?|hours?|account|amount|payments?|paid|status|date|name|save"
    r"|back|cancel|start|end|credit|rate|price|size|load|sign|signed|open|done|meter|program|applications?|events?"
    r"|Jan|Apr|Aug|Dec|January|February|March|April|June|July|August|September|October|November|December)\b",
    re.IGNORECASE,
)
SPOKEN_ATTRIBUTES = ("aria-label", "alt", "title", "placeholder", "data-label")
EMPTY_TAGS = {"input", "br", "hr", "img", "meta", "link"}


class _Words(HTMLParser):
    def __init__(self):
        super().__init__()
        self.exempt, self.phrases = [False], []

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        marked = attrs.get("lang", "").startswith("en") or attrs.get("translate") == "no"
        exempt = self.exempt[-1] or (marked and tag != "html") or tag in ("script", "code", "textarea")
        if not exempt:
            self.phrases += [attrs[name] for name in SPOKEN_ATTRIBUTES if attrs.get(name)]
        if tag not in EMPTY_TAGS:
            self.exempt.append(exempt)

    def handle_endtag(self, tag):
        if tag not in EMPTY_TAGS:
            self.exempt.pop()

    def handle_data(self, data):
        if not self.exempt[-1]:
            self.phrases.append(" ".join(data.split()))


def english_in(text, names=()):
    """Whether English is left once addresses and `names`, such as those of accounts, are taken out."""
    for name in sorted(names, key=len, reverse=True):
        text = text.replace(name, "")
    return bool(ENGLISH.search(re.sub(r"\S+@\S+|https?://\S+|\S+\.(pdf|png|csv|xml|xlsx)\b", "", text)))


def phrases_on(page):
    """A page's own words: those outside code, and outside elements marked `lang="en"` or `translate="no"`."""
    words = _Words()
    words.feed(page)
    return list(dict.fromkeys(words.phrases))


def english_on(page, names=()):
    return [phrase for phrase in phrases_on(page) if english_in(phrase, names)]
