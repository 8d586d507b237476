"""Passing a contract to a new account holder or owner."""

from datetime import date

from django import forms
from django.db import transaction

from portal.accounts.models import Account
from portal.errors import Refusal
from portal.ui.forms import DayField, ReasonField
from programs.applications.forms import AccountNumberField
from programs.capacity.operations import lock_queue
from programs.enrollment import operations as enrollments
from programs.enrollment.acts import Act
from programs.enrollment.models import Enrollment
from programs.generation.catalogue import PROGRAMS
from programs.generation.terms import term_of

SUFFIX = "-third-party"


class TransferForm(forms.Form):
    first_day = DayField(label="First day of the new arrangement")
    account = AccountNumberField(label="Account holder's account number", max_length=64)
    owner = AccountNumberField(
        label="Owner's account number", max_length=64, required=False, help_text="Empty if the account holder owns it."
    )
    reason = ReasonField(help_text="Name the signed assignment or deed that you hold.")


@transaction.atomic
def transfer(old: Enrollment, account: Account, owner: Account | None, first_day: date, act: Act) -> Enrollment:
    """The rate and the end of the term stay, and no tier is used again. A change of ownership changes the program."""
    lock_queue()
    system = old.terms()
    done = Enrollment.objects.filter(follows=old, account=account, start=first_day, system__owner=owner).first()
    if done:
        return done
    if (account, owner) == (old.account, system.owner):
        raise Refusal("Give a new account holder, a new owner, or both.")
    if account.state != Account.State.NM or account.customer_class == Account.Class.THIRD_PARTY:
        raise Refusal("The account holder must be a customer in New Mexico.")
    if not account.retail and account != old.account:
        raise Refusal(f"{account} buys no power from the utility, so it cannot hold this contract.")
    if owner and owner.customer_class != Account.Class.THIRD_PARTY:
        raise Refusal(f"{owner} is not a third party's account.")
    program = old.program.removesuffix(SUFFIX) + (SUFFIX if owner else "")
    if program not in PROGRAMS:
        raise Refusal(f"This program has no form in which {'a third party' if owner else 'the customer'} is the owner.")
    last_day = term_of(system).last_day
    return enrollments.transfer(old, account, first_day, act, program=program, owner=owner, term_end=last_day)
