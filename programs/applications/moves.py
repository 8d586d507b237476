"""The moves that most applications have. A family lists those it wants, altered with `dataclasses.replace`."""

from django import forms

from portal.calendar import day_text
from portal.language import say
from portal.ui.forms import DayField, ReasonField
from programs.applications import deadlines
from programs.applications.models import OPEN, Application, Deadline, Side, State
from programs.applications.processes import ApplicationForm, Move
from programs.enrollment.acts import Act

STAFF = (Side.UTILITY,)
# Staff act for a customer who writes or calls.
CUSTOMER = (Side.CUSTOMER, Side.UTILITY)
ANYONE = tuple(Side)


class ReasonForm(ApplicationForm):
    reason = ReasonField(label=say("Reason"), help_text=say("The customer can read this."))


class NoteForm(ApplicationForm):
    reason = ReasonField(label=say("Note"), required=False, help_text=say("The customer can read this."))


class WithdrawalForm(ApplicationForm):
    reason = ReasonField(label=say("Why are you withdrawing?"))


class UpdateForm(ApplicationForm):
    reason = ReasonField(label=say("How is the project going?"), help_text=say("A line or two is enough."))


class ChangesForm(ApplicationForm):
    reason = ReasonField(label="What must change?", help_text="The customer and any third party can read this.")
    due_on = DayField(label="Answer by", required=False)

    def clean_due_on(self) -> object:
        if (due_on := self.cleaned_data["due_on"]) and due_on < self.today:
            raise forms.ValidationError("Choose today or a later day.")
        return due_on


class DeadlineField(forms.ModelChoiceField[Deadline]):
    def label_from_instance(self, deadline: Deadline) -> str:
        return f"{deadline.title}, due {day_text(deadline.due_on)}"


class ExtensionForm(ApplicationForm):
    deadline = DeadlineField(Deadline.objects.none(), widget=forms.RadioSelect)
    due_on = DayField(label="New date")
    reason = ReasonField(help_text="The customer can read this.")

    def prepare(self) -> None:
        self.fields["deadline"].queryset = deadlines.pending(self.application)  # type: ignore[attr-defined]


def _ask_for_changes(application: Application, act: Act) -> None:
    if due_on := act.data.get("due_on"):
        deadlines.set_due(application, "changes", say("Send the requested changes"), due_on)


def _has_deadline(application: Application) -> bool:
    return deadlines.pending(application).exists()


APPROVE = Move("approve", "Approve", say("Approved"), STAFF, [State.SUBMITTED], State.APPROVED, NoteForm, expected=True)
REQUEST_CHANGES = Move(
    "request-changes",
    "Request changes",
    say("Changes requested"),
    STAFF,
    [State.SUBMITTED],
    State.CHANGES,
    ChangesForm,
    effect=_ask_for_changes,
    shared=True,
)
POST_UPDATE = Move(
    "update",
    say("Post an update"),
    say("Progress update"),
    ANYONE,
    [State.SUBMITTED, State.CHANGES, State.APPROVED],
    form=UpdateForm,
    shared=True,
)
EXTEND = Move(
    "extend",
    "Extend a deadline",
    say("Deadline extended"),
    STAFF,
    OPEN,
    form=ExtensionForm,
    when=_has_deadline,
    effect=deadlines.extend,
)
REJECT = Move("reject", "Reject", say("Rejected"), STAFF, OPEN, State.REJECTED, ReasonForm, "This cannot be undone.")
EXPIRE = Move("expire", "Expire", say("Expired"), STAFF, OPEN, State.EXPIRED, ReasonForm, "This cannot be undone.")
WITHDRAW = Move(
    "withdraw",
    say("Withdraw"),
    say("Withdrawn"),
    CUSTOMER,
    OPEN,
    State.WITHDRAWN,
    WithdrawalForm,
    say("This cannot be undone. You can apply again, but you will not get this place in line back."),
)
# Its effect must call `operations.enroll`.
BEGIN_SERVICE = Move(
    "begin-service", "Begin service", say("In service"), STAFF, [State.APPROVED], State.IN_SERVICE, expected=True
)
USUAL = (REQUEST_CHANGES, POST_UPDATE, EXTEND, REJECT, EXPIRE, WITHDRAW)
