"""Recording what happens to an application, and telling those whom it concerns."""

from uuid import UUID

from portal.accounts.models import User
from portal.accounts.queries import people_of
from portal.audit import operations as audit
from portal.language import Text, joined, say
from portal.language.stored import recorded
from portal.notices.operations import notify
from programs.applications.models import Application, Entry, State
from programs.capacity.operations import lock_queue
from programs.enrollment.acts import Act

OUTLOOKS = {
    State.WAITING: say("The program is full for now. We will tell you as soon as there is room."),
    State.SUBMITTED: say("We are reviewing the application, and will tell you if we need anything."),
    State.CHANGES: say("We need some changes before we can go on. The application keeps its place meanwhile."),
    State.APPROVED: say("The application is approved. We will tell you when service begins."),
    State.IN_SERVICE: say("You are in the program."),
}


def outlook(application: Application) -> str:
    return application.process.outlook(application) or OUTLOOKS.get(State(application.state), "")


def locked(application: Application) -> None:
    """Take the lock, and then read the application afresh."""
    lock_queue()
    application.refresh_from_db(from_queryset=Application.objects.select_for_update())


def record(
    application: Application,
    code: str,
    title: str,
    act: Act,
    *,
    shared: bool = False,
    tell: bool = True,
    token: UUID | None = None,
) -> None:
    """Save the application, add a line to its timeline and notify its parties."""
    application.save()
    Entry.objects.create(
        application=application,
        at=act.now,
        actor=act.by,
        code=code,
        title=title[:300],
        reason=act.reason,
        shared=shared,
        canned=isinstance(act.reason, Text),
        state=application.state,
        token=token,
    )
    audit.record(act.by, title[:200], application, reason=act.reason)
    if tell:
        announce(application, title, act.reason, shared=shared)


def announce(application: Application, title: str, reason: str = "", *, shared: bool = False) -> None:
    title = title if isinstance(title, Text) else recorded(title)
    about = say(
        "{program}, application {application} for {name}: {title}.",
        program=application.title,
        application=application,
        name=application.account.name,
        title=title,
    )

    def send(people: list[User | str], *paragraphs: str) -> None:
        body = joined("\n\n", filter(None, (about, *paragraphs, outlook(application))))
        notify(people, title + f" ({application})", body, application.get_absolute_url())

    customers = people_of([application.account])
    send(customers, reason)
    send([person for person in people_of([application.party]) if person not in customers], reason if shared else "")
