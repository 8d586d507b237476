import gettext
import io
import re

import polib
import pytest

from scripts import catalogues

NAMES = re.compile(r"\{\w+[^}]*\}|%\(\w+\)s|%%|</?\w+")


@pytest.mark.parametrize("app", catalogues.own_apps(), ids=lambda app: app.label)
def test_every_message_is_translated_with_its_values_and_compiled(app):
    wanted, path = catalogues.updated(app), catalogues.catalogue_path(app)
    assert [entry.msgid for entry in wanted.untranslated_entries()] == []
    for entry in wanted:
        forms = entry.msgstr_plural.values() or [entry.msgstr]
        for english, spanish in zip([entry.msgid, entry.msgid_plural], forms, strict=False):
            assert set(NAMES.findall(spanish)) == set(NAMES.findall(english)), english
    if wanted:
        assert len(polib.pofile(str(path))) == len(wanted), "run python -m scripts.catalogues"
        compiled, fresh = path.with_suffix(".mo").read_bytes(), wanted.to_binary()
        assert _read(compiled) == _read(fresh), "run python -m scripts.catalogues"


def _read(compiled):
    return gettext.GNUTranslations(io.BytesIO(compiled))._catalog
