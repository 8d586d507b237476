"""How a family describes its application: see docs/shared-parts.md."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from django import forms

from portal.accounts.models import Account, User
from portal.language import say
from programs.applications.models import CLOSED, PROCESSES, Application, Side, State
from programs.enrollment.acts import Act

Test = Callable[[Application], bool]


class ApplicationForm(forms.Form):
    """The base of every step's and move's form."""

    def __init__(self, *args: Any, application: Application, today: date, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.application, self.today = application, today
        self.prepare()
        if not self.is_bound:
            self._tick_lone_choices()

    def _tick_lone_choices(self) -> None:
        for name, field in self.fields.items():
            if isinstance(field.widget, forms.RadioSelect) and field.required:
                values = [str(value) for value, _ in field.widget.choices]
                if len(values) == 1:
                    self.initial = {name: values[0], **self.initial}

    def prepare(self) -> None:
        """Fit the fields to `self.application`."""


@dataclass(frozen=True)
class Step:
    code: str
    title: str
    form: type[ApplicationForm] | None = None
    lead: str = ""
    when: Test = lambda _: True
    # In place of a form, a page of the family's own: a route that takes the application's id, and its test.
    route: str = ""
    done: Test = lambda _: False
    # Extends applications/step.html.
    template: str = "applications/step.html"


@dataclass(frozen=True)
class Move:
    """Something that a person does to a submitted application."""

    code: str
    # The button, and then the timeline's line.
    label: str
    done: str
    sides: Collection[Side]
    states: Collection[State]
    to: State | None = None
    # Its field `reason`, if it has one, becomes the timeline's.
    form: type[ApplicationForm] = ApplicationForm
    lead: str = ""
    when: Test = lambda _: True
    # Runs in the move's transaction, with the new state set. It may refuse, or return a better line than `done`.
    effect: Callable[[Application, Act], str | None] = lambda *_: None
    # Makes it the main button, and an item in its sides' work queue, whenever it can be made.
    expected: bool = False
    # The third party may read the reason.
    shared: bool = False

    @property
    def closes(self) -> bool:
        return self.to in CLOSED


@dataclass(frozen=True)
class Paper:
    """A kind of document."""

    kind: str
    title: str
    # The third party may open it.
    shared: bool = False


class Process:
    """Subclass it, and pass an instance to `add`. Hooks that change things run under the queue's lock."""

    code: str
    title: str
    steps: Sequence[Step]
    moves: Sequence[Move]
    papers: Sequence[Paper] = ()
    # What the applicant confirms by submitting.
    declaration: str = say("By submitting, you confirm that these answers are true.")
    # Relations that the moves' `when` tests read, so that the work queue loads them in bulk.
    prefetch: Sequence[str] = ()

    def barred(self, account: Account, today: date) -> str:
        """Why the account cannot apply at all, if it cannot."""
        return ""

    def check(self, application: Application, today: date) -> None:
        """With every step valid: set `program` and any `party`, or refuse. It saves nothing."""
        raise NotImplementedError

    def facts(self, application: Application, reader: User, own: bool) -> list[tuple[str, Any]]:
        """The answers as (label, value). `own` is false for the third party."""
        raise NotImplementedError

    def highlights(self, application: Application, reader: User, today: date) -> list[tuple[str, str, str]]:
        """A few (label, figure, note) for the top of the review page and the application's own."""
        return []

    def outlook(self, application: Application) -> str:
        """What happens next, where the family can say it better than the state does."""
        return ""

    def submitted(self, application: Application, act: Act) -> None:
        """Claim capacity and set deadlines. The state is `submitted`; this may make it `waiting` or `approved`."""

    def resubmitted(self, application: Application, act: Act) -> None:
        """The applicant has answered a request for changes, and `check` has passed again."""

    def attached(self, application: Application, kind: str, act: Act) -> None:
        """A document was added after submission."""

    def signing(self, application: Application, kind: str, act: Act) -> None:
        """A signature was just added to the agreement of this kind. Refusing undoes it."""

    def closed(self, application: Application, act: Act) -> None:
        """It was rejected, withdrawn or expired. Its claim is released afterwards."""


def add(process: Process) -> None:
    PROCESSES[process.code] = process
