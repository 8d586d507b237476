from typing import Any

from django import forms
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.http import content_disposition_header
from rest_framework import serializers

from portal.accounts.access import SIGNED_IN
from portal.accounts.queries import accounts_of
from portal.api.fields import Money, MonthText
from portal.api.guarding import ApiRequest
from portal.api.resources import Download, Resource
from portal.calendar import Month
from portal.language import say
from settlement.ledger.api import LineSerializer, TransferSerializer
from settlement.statements import documents, queries

statements = Resource("statements", say("Statements"))
ONE = "accounts/<int:id>/statements/<month:month>/"


class VersionForm(forms.Form):
    version = forms.IntegerField(min_value=1, required=False, help_text="The newest, unless given.")


class StatementHeadingSerializer(serializers.Serializer):
    month = MonthText()
    versions = serializers.SerializerMethodField(help_text="A month that is run again may give another.")
    earned = Money(help_text="Every line but those that go on the bill.")
    billed = Money(help_text="Credits less charges that went to the electric bill.")
    paid = Money()

    def get_versions(self, heading: queries.Heading) -> int:
        return len(heading.versions)


class StatementSerializer(serializers.Serializer):
    """opening + earned + moved = closing. Lines that go on the bill are outside the balance."""

    account_id = serializers.IntegerField(source="account.pk")
    month = MonthText()
    version = serializers.IntegerField()
    issued_at = serializers.DateTimeField(source="cutoff.issued_at")
    opening = Money()
    earned = Money()
    moved = Money()
    closing = Money()
    lines = LineSerializer(many=True)
    bill_lines = LineSerializer(many=True)
    transfers = TransferSerializer(many=True)


@statements.lists("accounts/<int:id>/statements/", SIGNED_IN, StatementHeadingSerializer, paged=False)
def list_statements(request: ApiRequest, id: int) -> list[queries.Heading]:
    """List an account's statements, newest first"""
    return queries.headings([get_object_or_404(accounts_of(request.user), pk=id)])


@statements.reads(ONE, SIGNED_IN, StatementSerializer, VersionForm)
def get_statement(request: ApiRequest, query: Any, id: int, month: Month) -> Any:
    """Read a statement"""
    heading = next((heading for heading in list_statements(request, id) if heading.month == month), None)
    if heading is None or (version := query["version"] or len(heading.versions)) > len(heading.versions):
        raise Http404
    found: Any = queries.statement(heading.account, heading.versions[version - 1])
    found.version = version
    for line in (*found.lines, *found.bill_lines):
        line.payee = heading.account
    return found


@statements.reads(f"{ONE}pdf/", SIGNED_IN, Download("application/pdf"), VersionForm)
def download_statement(request: ApiRequest, query: Any, id: int, month: Month) -> HttpResponse:
    """Download a statement"""
    found = get_statement(request, query, id, month)
    response = HttpResponse(documents.pdf(found, found.version), content_type="application/pdf")
    response["Content-Disposition"] = content_disposition_header(True, f"statement-{month}.pdf") or ""
    return response
