from typing import Any

import django_filters
from django.db.models import QuerySet
from django.forms.models import model_to_dict
from django.shortcuts import get_object_or_404
from rest_framework import serializers

from portal.accounts import operations
from portal.accounts.access import OFFICE, SIGNED_IN, STAFF
from portal.accounts.forms import AccountForm, MeterForm
from portal.accounts.models import Account, Meter
from portal.accounts.queries import accounts_of
from portal.accounts.tables import AccountFilter
from portal.api.bridging import as_posted, body_schema, cleaned
from portal.api.guarding import ApiRequest
from portal.api.resources import Body, Resource
from portal.db.locks import lock
from portal.imports.operations import IMPORT_LOCK
from portal.language import say

accounts = Resource("accounts", say("Accounts"))
NEW = AccountForm().fields
CHANGES = {name: field for name, field in AccountForm.base_fields.items() if name != "number"}


class AccountSerializer(serializers.ModelSerializer):
    email = serializers.CharField(help_text="Empty if none is on file.")

    class Meta:
        model = Account
        fields = ["id", *AccountForm.Meta.fields]
        read_only_fields = fields


class MeterSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    number = serializers.CharField()
    account_id = serializers.IntegerField()


class Accounts(AccountFilter):
    number = django_filters.CharFilter(label="Exact account number", max_length=64)


@accounts.lists("accounts/", SIGNED_IN, AccountSerializer, Accounts)
def list_accounts(request: ApiRequest) -> QuerySet[Account]:
    """List accounts"""
    return accounts_of(request.user)


@accounts.reads("accounts/<int:id>/", SIGNED_IN, AccountSerializer)
def get_account(request: ApiRequest, id: int) -> Account:
    """Read an account"""
    return get_object_or_404(accounts_of(request.user), pk=id)


def _save(request: ApiRequest, account: Account, fields: Any, data: Any) -> Account:
    """A field that is left out keeps its value, or its default."""
    posted, _ = as_posted(fields, data)
    form = AccountForm({**model_to_dict(account, fields), **posted.dict()}, instance=account)
    reason = cleaned(form).get("reason", "")
    operations.save_account(account, form.old_values(), reason=reason, by=request.user)
    return account


_NEW_BODY = {**body_schema(NEW), "required": ["number", "name", "customer_class", "state"]}
_CHANGE_BODY = {**body_schema(CHANGES), "required": ["reason"]}


@accounts.writes("accounts/", STAFF, Body(_NEW_BODY), AccountSerializer, status=201)
def add_account(request: ApiRequest, data: Any) -> Account:
    """Add an account"""
    lock(IMPORT_LOCK)
    return _save(request, Account(), NEW, data)


@accounts.writes("accounts/<int:id>/", STAFF, Body(_CHANGE_BODY), AccountSerializer, method="PATCH")
def change_account(request: ApiRequest, data: Any, id: int) -> Account:
    """Change an account

    Send the reason, and only the fields that change.
    """
    lock(IMPORT_LOCK)
    return _save(request, get_object_or_404(Account, pk=id), CHANGES, data)


@accounts.lists("accounts/<int:id>/meters/", OFFICE, MeterSerializer)
def list_meters(request: ApiRequest, id: int) -> QuerySet[Meter]:
    """List an account's meters"""
    return get_object_or_404(Account, pk=id).meters.all()


@accounts.writes("accounts/<int:id>/meters/", STAFF, MeterForm, MeterSerializer, status=201)
def add_meter(request: ApiRequest, data: Any, id: int) -> Meter:
    """Add a meter to an account"""
    return operations.add_meter(get_object_or_404(Account, pk=id), data["number"], by=request.user)
