from decimal import Decimal

import pytest
from django import forms
from django.utils import translation

from portal.accounts.models import Account
from portal.ui.tables import Table
from portal.ui.text import dialled
from settlement.formulas import Input
from tests.support.data import load
from tests.support.people import signed_in
from tests.support.raw_values import raw_values_on


class Sized(forms.Form):
    kw = forms.DecimalField(min_value=Decimal("0.001"), max_value=10**6)
    kind = forms.ChoiceField(choices=[("", "---------"), ("a", "A")], required=False)
    blocks = forms.IntegerField(max_value=5, required=False, error_messages={"max_value": "Five at most."})
    token = forms.UUIDField(widget=forms.HiddenInput, required=False)


@pytest.mark.parametrize(
    ("data", "language", "words"),
    [
        ({"kw": "2000000"}, "en-us", "Enter 1,000,000 or less."),
        ({"kw": "0"}, "es", "Escriba 0.001 o más."),
        ({"kw": "1", "blocks": "6"}, "en-us", "Five at most."),
        ({"kw": "1", "token": "x"}, "en-us", "This page is out of date"),
        ({"kw": "1"}, "en-us", '<option value="" selected>Choose one</option>'),
    ],
)
def test_a_form_words_its_limits_and_blanks_for_people(data, language, words):
    with translation.override(language):
        assert words in str(Sized(data))


def test_one_of_a_thing_is_singular():
    assert [Input("Size", "blocks").show(count) for count in "12"] == ["1 block", "2 blocks"]


def test_a_phone_number_is_shown_as_it_is_dialled():
    assert [dialled("+15755550100"), dialled("+442071838750")] == ["575-555-0100", "+442071838750"]


def test_an_address_leaves_no_gap_for_what_is_not_on_file():
    assert Account(address="1 Test Road", state="NM").mailing_address == "1 Test Road, NM"


def test_every_list_marks_an_empty_cell_alike(staff):
    load("accounts", "account,name,class,state\n1,Test,residential,NM")
    page = signed_in(staff).get("/office/accounts/").text
    assert ("–" in page, "—" in page) == (True, False)


def test_a_table_keeps_a_mark_of_its_own_for_an_empty_cell():
    class Own(Table):
        class Meta:
            default = "Unknown"

    assert Own([]).default == "Unknown"


def test_a_tariff_figure_of_one_is_singular(staff):
    page = signed_in(staff).get("/office/tariffs/").text
    assert [words in page for words in ("1 month\n", "1 year\n", ">1 months", ">1 years")] == [True, True, False, False]


def test_the_check_for_raw_values_finds_them_and_only_them():
    raw = ["For 2024-03.", "firm_kw", "$1234.00", "1200 kWh", "446.29 $", "+15755550100", "Mar 1, 2024, 10:00"]
    fine = ["March 2024", "$1,234.00", "1,200 kWh", "Event B-2024-03-01", "Mar 1, 2024, 10:00 MST"]
    assert raw_values_on("".join(f"<p>{words}</p>" for words in raw + fine)) == raw
