"""Changing, ending and moving a subscription. Each takes the queue's lock, since each bears on the supply."""

import copy
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import ProtectedError

from portal import changes
from portal.accounts.models import Account, Meter
from portal.accounts.queries import people_of
from portal.audit import operations as audit
from portal.calendar import DAY, Month, day_text
from portal.db.locks import lock
from portal.errors import Refusal
from portal.imports.operations import IMPORT_LOCK
from portal.language import say
from portal.notices.operations import notify
from programs.applications import operations as applications
from programs.applications import timeline
from programs.applications.models import State
from programs.applications.moves import WITHDRAW
from programs.capacity import operations as capacity
from programs.capacity.models import Claim
from programs.enrollment import operations as enrollments
from programs.enrollment.acts import Act
from programs.enrollment.claims import claim_meters
from programs.enrollment.models import Enrollment
from programs.windsource import queries, rules
from programs.windsource.rules import WINDSOURCE
from programs.windsource.supply import WindSupply
from programs.windsource.terms import size_text

FURTHEST_MOVE = 90 * DAY


def outside_territory(account: Account) -> str:
    if account.state != Account.State.NM:
        return say("Windsource is offered only in New Mexico.")
    if not account.retail or account.customer_class == Account.Class.THIRD_PARTY:
        return say("Windsource is for accounts that buy their electricity from us.")
    return ""


def resize(enrollment: Enrollment, act: Act, **terms: Any) -> Enrollment:
    """From next month. The caller holds the queue's lock, and has the supply for any increase."""
    lock(IMPORT_LOCK)
    why = act.because(say("Changed to {size}.", size=size_text(terms["blocks"])))
    return _continue(enrollment, rules.next_month(act.today), enrollment.account, why, **terms)


@transaction.atomic
def give_notice(enrollment: Enrollment, act: Act, last_day: date | None = None) -> date:
    """End it on the earliest day that the contract allows. Staff may name another, with a reason."""
    links = _open_chain(enrollment, act)
    earliest = queries.earliest_end(links[-1].subscription, act.today)
    if last_day not in (None, earliest) and not (act.by and act.by.can_act and act.reason):
        raise Refusal(
            say("The earliest last day is {day}. Only staff can choose another, with a reason.", day=day_text(earliest))
        )
    if last_day is None and links[-1].end and links[-1].end <= earliest:
        return links[-1].end
    _end(links, last_day or earliest, act)
    return last_day or earliest


@transaction.atomic
def withdraw_notice(enrollment: Enrollment, act: Act) -> None:
    last = _open_chain(enrollment, act)[-1]
    if last.end is None:
        return
    if queries.latest(last.account, act.today) != last.subscription:
        raise Refusal(say("This account has a newer subscription."))
    # Others may have been let in on the strength of this notice, against a supply that falls later.
    if WindSupply().free(last.end + DAY) < queries.kwh_of(last.subscription, act.today):
        raise Refusal(
            say("The wind energy is no longer there after your last day. You can ask again once it has passed.")
        )
    enrollments.end(last, None, act)


@transaction.atomic
def cancel_at_move(enrollment: Enrollment, moving_day: date, act: Act) -> None:
    """No notice and no contract period apply."""
    links = _open_chain(enrollment, act)
    _check_moving_day(links, moving_day, act)
    _end(
        links,
        min(moving_day - DAY, links[-1].end or date.max),
        act.because(f"{say('Cancelled at a move.')} {act.reason}".strip()),
    )


@transaction.atomic
def move(enrollment: Enrollment, account: Account, meter: Meter | None, moving_day: date, act: Act) -> Enrollment:
    """The subscription follows with its dates, and so does a request to increase it. Returns its new enrollment."""
    links = _open_chain(enrollment, act)
    old = links[-1].account
    if account == old:
        raise Refusal(say("The subscription is already on that account."))
    if reason := outside_territory(account):
        raise Refusal(reason + " " + say("You can cancel at the move instead."))
    if queries.latest(account, act.today) or queries.open_requests(account).exists():
        raise Refusal(
            say("That account already has Windsource, or has asked for it. You can cancel this one at the move.")
        )
    if meter and meter.account_id != account.pk:
        raise Refusal(say("That meter is not on the new account."))
    _check_moving_day(links, moving_day, act)
    requests, moved = list(queries.open_requests(old)), []
    if meter is None and any(request.answers["size"] == rules.ALL for request in requests):
        raise Refusal(say("Your request for 100% needs the new account's meter."))
    news = say("Moved from account {old} to {new}.", old=old.number, new=account.number)
    why = act.because(f"{news} {act.reason}".strip())
    for link in links:
        first_day = rules.moves_on(link.subscription.blocks, moving_day)
        if link.end is None or first_day <= link.end:
            if link.subscription.is_all and meter is None:
                raise Refusal(say("A 100% subscription needs the new account's meter."))
            moved.append(_continue(link, first_day, account, why, meter=meter))
    if not moved:
        raise Refusal(say("The subscription ends before it would move, so there is nothing to do."))
    for request in requests:
        request.account, request.answers["meter"] = account, meter and meter.pk
        Claim.objects.filter(application=request).update(account=account)
        timeline.record(
            request, "moved", say("Moved to the new account, keeping its place"), act.unexplained(), tell=False
        )
    body = say(
        "It is on account {number} from {day}, and keeps its contract dates.",
        number=account.number,
        day=day_text(moved[0].start),
    )
    notify(
        people_of([old, account]), say("Your Windsource subscription moves with you"), body, moved[0].get_absolute_url()
    )
    return moved[0]


def _open_chain(enrollment: Enrollment, act: Act) -> list[Enrollment]:
    capacity.lock_queue()
    lock(IMPORT_LOCK)
    if not Enrollment.objects.filter(pk=enrollment.pk).exists():
        raise Refusal(say("This subscription was cancelled."))
    links = queries.chain(enrollment)
    if links[-1].account_id != enrollment.account_id:
        raise Refusal(say("This subscription has moved to another account. Open it there."))
    if links[-1].end and links[-1].end < act.today:
        raise Refusal(say("This subscription has ended."))
    return links


def _check_moving_day(links: list[Enrollment], moving_day: date, act: Act) -> None:
    here = [link for link in links if link.account_id == links[-1].account_id]
    settled = [enrollments.earliest_transfer(link) for link in here if link.lines.exists()]
    # Nor may it reach back into the time at an earlier address.
    left = [link.end + DAY for link in links if link not in here and link.end]
    earliest = max([act.today - FURTHEST_MOVE, *settled, *left])
    latest = max(earliest, act.today + FURTHEST_MOVE)
    if not earliest <= moving_day <= latest:
        raise Refusal(say("Give a moving day from {first} to {last}.", first=day_text(earliest), last=day_text(latest)))


def _continue(old: Enrollment, first_day: date, account: Account, act: Act, **changed: Any) -> Enrollment:
    """Carry an enrollment on from `first_day` with other terms or at another account."""
    terms = copy.copy(old.subscription)
    for name, value in changed.items():
        setattr(terms, name, value)
    if first_day <= old.start:
        changes.mark(changes.ACCOUNT, [old.account_id], since=Month.of(old.start))
        old.account = account
        old.save(update_fields=["account"])
        terms.save()
        if claim_meters([(old, terms)]):
            raise Refusal(say("Meter {meter} already has a 100% subscription.", meter=terms.meter))
        changes.mark(changes.ENROLLMENT, [old.pk], since=Month.of(old.start))
        audit.record(act.by, "Changed from its first day", old, reason=act.reason)
        return old
    terms.subscribed_since, last_day = old.subscription.since, old.end
    later = list(Enrollment.objects.filter(follows=old).values_list("pk", flat=True))
    Enrollment.objects.filter(pk__in=later).update(follows=None)
    enrollments.end(old, first_day - DAY, act, tell=False)
    new = enrollments.begin(account, WINDSOURCE, first_day, terms, act, end=last_day, follows=old)
    Enrollment.objects.filter(pk__in=later).update(follows=new)
    return new


def _end(links: list[Enrollment], last_day: date, act: Act) -> None:
    account = links[-1].account
    if links[-1].end == last_day:
        return
    for request in queries.open_requests(account):
        applications.make(request, WITHDRAW, Act(None, act.now, say("The subscription is ending.")))
    while links and last_day < links[-1].start:
        _drop(links.pop(), act)
    if links:
        enrollments.end(links[-1], last_day, act, tell=False)
    news = (
        say("Its last day is {day}.", day=day_text(last_day))
        if links
        else say("It had not begun, so nothing is charged.")
    )
    notify(
        people_of([account]),
        say("Your Windsource subscription is ending"),
        news,
        links[-1].get_absolute_url() if links else "",
    )
    capacity.serve(WINDSOURCE, act)


def _drop(enrollment: Enrollment, act: Act) -> None:
    """Remove one that will now never have an active day. Its application and the audit trail keep the story."""
    audit.record(
        act.by, f"Cancelled Windsource enrollment {enrollment} before it began", enrollment.account, reason=act.reason
    )
    for application in enrollment.applications.all():
        application.enrollment, application.state = None, State.WITHDRAWN
        timeline.record(application, "dropped", say("Cancelled before it began"), act, tell=False)
    # It may have no line yet, and still have kept fuel off the account's bills.
    changes.mark(changes.ACCOUNT, [enrollment.account_id], since=Month.of(enrollment.start))
    enrollment.claims.all().delete()
    enrollment.subscription.delete()
    try:
        enrollment.delete()
    except ProtectedError:
        first = day_text(enrollment.start)
        raise Refusal(say("It is already charged from {day}, so it cannot end before then.", day=first)) from None
