"""From application to installation, for each of the three programs."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from portal.accounts.models import Account, User
from portal.calendar import DAY, day_text
from portal.errors import Refusal
from portal.money import dollars, number
from portal.tariffs.filed import filed_tariffs
from portal.tariffs.queries import tariff_on
from portal.ui.text import counted
from programs.applications import deadlines
from programs.applications import operations as applications
from programs.applications.models import Application, Side, State
from programs.applications.moves import APPROVE, BEGIN_SERVICE, EXPIRE, REJECT, REQUEST_CHANGES, STAFF, WITHDRAW
from programs.applications.processes import Move, Process, Step
from programs.enrollment.acts import Act
from programs.load_control import application_forms as forms
from programs.load_control import eligibility, operations, rules
from programs.load_control.models import Equipment
from programs.load_control.rules import BUSINESS, HOME, THERMOSTAT

FORMS = {HOME: forms.HomeSwitchForm, BUSINESS: forms.BusinessSwitchForm, THERMOSTAT: forms.ThermostatForm}


def _schedule(application: Application, act: Act) -> str:
    visit = f"{day_text(act.data['day'])}, {act.data['window']}"
    application.answers["visit"] = visit
    deadlines.set_due(application, "install", "Installation visit", act.data["day"], Side.UTILITY)
    return f"Installation scheduled for {visit}"


def _install(application: Application, act: Act) -> str:
    program, day = application.program, act.data["day"]
    if earlier := eligibility.not_ended(application.account, program, day).first():
        raise Refusal(f"The account is already in this program on that day, as {earlier}.")
    if program != BUSINESS:
        _refuse_shared_air_conditioner(application, day)
    applied = forms.units_applied_for(application)
    fitted = [(unit, serial) for unit in applied if (serial := act.data.get(unit.key))]
    equipment = Equipment(
        air_conditioners=len(fitted),
        water_heaters=act.data.get("water_heaters", 0),
        tons=tuple(unit.tons for unit, _ in fitted if unit.tons),
        control_group=act.data.get("control_group", ""),
    )
    enrollment = applications.enroll(application, day, equipment, act)
    # Units that got no switch are left out, so the rest are numbered afresh.
    for unit, (_, serial) in zip(equipment.units, fitted, strict=False):
        operations.fit(enrollment, unit.key, serial, day, act)
    return f"Installed on {day_text(day)}"


def _refuse_shared_air_conditioner(application: Application, day: date) -> None:
    """The other program may have been imported since, or have ended later than a backdated installation."""
    other = HOME if application.program == THERMOSTAT else THERMOSTAT
    theirs = eligibility.not_ended(application.account, other, day).first()
    declared = application.account.applications.filter(process_code=other, enrollment=theirs, answers__has_key="in_all")
    if theirs and "in_all" not in application.answers and not declared.exists():
        raise Refusal(
            f"The account is in {theirs.program_title} on that day, and has declared no second air conditioner. "
            "One cannot be in both."
        )


SCHEDULE = Move(
    "schedule",
    "Schedule the installation",
    "Installation scheduled",
    STAFF,
    [State.APPROVED],
    form=forms.ScheduleForm,
    when=lambda application: not application.has("schedule"),
    effect=_schedule,
    expected=True,
)


def _scheduled(application: Application) -> bool:
    return application.has("schedule")


RESCHEDULE = replace(SCHEDULE, code="reschedule", label="Change the visit", when=_scheduled, expected=False)
INSTALL = replace(
    BEGIN_SERVICE,
    code="install",
    label="Record the installation",
    done="Installed",
    form=forms.InstallationForm,
    when=_scheduled,
    effect=_install,
)


class Joining(Process):
    declaration = (
        "By submitting, you agree to let us install and control this equipment for at least the commitment shown, "
        "and not to hold us liable for losses that come from its control, as the tariff sets out."
    )

    def __init__(self, program: str) -> None:
        self.code, self.title = program, filed_tariffs()[program].title
        self.steps = [Step("equipment", "Your equipment", FORMS[program])]
        what = "compatibility" if program == THERMOSTAT else "coverage"
        confirm = replace(
            APPROVE, label=f"Confirm {what}", done=f"{what.capitalize()} confirmed", form=forms.CoverageForm
        )
        self.moves = [
            confirm,
            SCHEDULE,
            INSTALL,
            RESCHEDULE,
            REQUEST_CHANGES,
            REJECT,
            EXPIRE,
            replace(WITHDRAW, lead="You can apply again later."),
        ]

    def barred(self, account: Account, today: date) -> str:
        return eligibility.barred(self.code, account, today)

    def check(self, application: Application, today: date) -> None:
        application.program = self.code

    def facts(self, application: Application, reader: User, own: bool) -> list[tuple[str, Any]]:
        answers, heaters = application.answers, application.answers.get("water_heaters")
        case = eligibility.removal(application.account)
        facts = [
            ("Air conditioners", answers.get("air_conditioners")),
            ("Water heaters", heaters and f"{heaters}, of {answers['gallons']} gallons or more"),
            ("Tons of each unit", answers.get("tons")),
            ("Thermostat", answers.get("thermostat")),
            ("Wi-Fi", answers.get("wifi") and "Reaches the thermostat"),
            ("Air conditioners at the home", answers.get("in_all")),
            ("Address", application.account.address),
            ("Removed for tampering", case and f"{day_text(case.removed_on)}. Coming back needs our approval."),
        ]
        return [(label, value) for label, value in facts if value]

    def highlights(self, application: Application, reader: User, today: date) -> list[tuple[str, str, str]]:
        tariff = tariff_on(self.code, today)
        commitment = ("Commitment", counted(tariff.whole("commitment_years"), "year"), "From the installation")
        if self.code == THERMOSTAT:
            opt_outs = ("Opt-outs", number(tariff["yearly_opt_outs"]), "A calendar year")
            return [("Your credit", dollars(tariff["event_credit"]), "For each event"), opt_outs, commitment]
        last = rules.season_end(tariff, today.year)
        credit = rules.switch_credit(self.code, forms.units_applied_for(application), tariff, last).amount
        hours = ("Control", f"{number(Decimal(tariff['yearly_hours']))} hours", "A year, at most")
        return [("Your credit", dollars(credit), f"Each {last + DAY:%B}"), hours, commitment]

    def outlook(self, application: Application) -> str:
        if application.state != State.APPROVED:
            return ""
        visit = application.answers.get("visit")
        return (
            f"Our installer will come on {visit}."
            if visit
            else "You qualify. We will tell you when our installer is coming."
        )
