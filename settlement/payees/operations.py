from django.db import transaction
from django.dispatch import Signal
from django.urls import reverse

from portal.accounts.models import Account, User
from portal.accounts.queries import people_of
from portal.audit import operations as audit
from portal.db.locks import lock
from portal.encryption import seal, unseal
from portal.errors import Refusal
from portal.language import english, say
from portal.notices.operations import notify
from portal.site.models import Utility
from settlement.ledger.operations import LOCK
from settlement.payees import rules
from settlement.payees.models import Method, PaymentDetails, TaxDetails
from settlement.payees.queries import details_of, tax_details_of

# Sent with `details`, inside the transaction that saves them.
details_changed = Signal()


@transaction.atomic
def choose_method(
    account: Account,
    method: str,
    *,
    by: User,
    holder: str = "",
    kind: str = "",
    routing: str = "",
    number: str = "",
    reason: str = "",
) -> bool:
    """False if that is how the account is paid already."""
    lock(LOCK)
    details, old = PaymentDetails(account=account, method=method, changed_by=by), details_of(account)
    if method == Method.CHECK:
        if old is None or old.method == Method.CHECK:
            return False
    else:
        if not (rules.is_routing_number(routing) and rules.is_bank_account_number(number) and holder and kind):
            raise Refusal(say("Give the holder's name, the kind of account, and valid routing and account numbers."))
        if old and (old.method, old.holder, old.kind) == (method, holder, kind) and _holds(old, routing, number):
            return False
        details.holder, details.kind, details.ending = holder, kind, rules.ending(number)
        details.sealed_routing, details.sealed_number = seal(routing), seal(number)
    details.save()
    change = {"from": english(str(old or "Check")), "to": english(str(details))}
    audit.record(by, "Changed the payment method", account, reason=reason, details=change)
    details_changed.send(None, details=details)
    _tell(account, say("How you are paid has changed"), say("Payments now go by: {method}.", method=details), by)
    return True


@transaction.atomic
def give_tax_details(account: Account, *, legal_name: str, kind: str, number: str, by: User, reason: str = "") -> bool:
    if not rules.is_tax_number(number):
        raise Refusal(say("A taxpayer number has nine digits."))
    lock(LOCK)
    old = tax_details_of(account)
    if old and (old.legal_name, old.kind) == (legal_name, kind) and _is(old.sealed_number, number):
        return False
    details = TaxDetails.objects.create(
        account=account, legal_name=legal_name, kind=kind, sealed_number=seal(number), ending=number[-4:], changed_by=by
    )
    audit.record(by, "Changed the tax details", account, reason=reason, details={"to": str(details)})
    _tell(
        account,
        say("Your tax details have changed"),
        say("The taxpayer number on file is now {number}.", number=details),
        by,
    )
    return True


def _holds(details: PaymentDetails, routing: str, number: str) -> bool:
    return _is(details.sealed_routing, routing) and _is(details.sealed_number, number)


def _is(sealed: str, text: str) -> bool:
    try:
        return unseal(sealed) == text
    except Refusal:
        # With the key lost, entering the numbers again is the way back.
        return False


def _tell(account: Account, subject: str, change: str, by: User) -> None:
    """The address on file hears too, in case a login is in the wrong hands."""
    people, utility = people_of([account]), Utility.current()
    if account.email and account.email.lower() not in {getattr(person, "email", person) for person in people}:
        people.append(account.email)
    who = say("Staff at {utility}", utility=utility.name) if by.in_office else by.email
    body = say("{who} made a change to {account}.", who=who, account=account) + " " + change + "\n\n"
    body += say("If you did not expect this, contact {utility} at once.", utility=utility.name)
    notify(people, subject, body, reverse("payees:payee", args=[account.pk]))
