"""Whether an account and its load qualify."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from portal.accounts.models import Account
from portal.calendar import Month, day_text
from portal.errors import Refusal
from portal.tariffs.queries import tariff_on
from portal.tariffs.values import Tariff
from programs.interruptible.charts import kw_text
from programs.interruptible.leaving import barred_through
from programs.interruptible.loads import Peaks, above, daily_peaks
from programs.interruptible.values import Basis, summer
from settlement.formulas import Missing
from settlement.metering.queries import meter_data
from settlement.metering.series import DELIVERED

SCHEDULES = ("primary general", "secondary general", "large general")


def barred(account: Account, today: date) -> str:
    schedule = " ".join(account.rate_schedule.lower().replace("-", " ").split())
    if account.state != Account.State.NM or not account.retail:
        return "This program is for our New Mexico customers."
    if "standby" in schedule.replace(" ", "") or not any(name in schedule for name in SCHEDULES):
        known = (
            f"is on {account.rate_schedule}" if schedule else "has no rate schedule on file, so please ask our staff"
        )
        return (
            f"This program is for Primary, Secondary and Large General Service, without standby. This account {known}."
        )
    if through := barred_through(account, today):
        return f"An agreement was cancelled for failures to interrupt. You can apply again after {day_text(through)}."
    return ""


@dataclass(frozen=True)
class Load:
    kw: Fraction
    # None if it is measured.
    basis: Basis | None = None


@dataclass(frozen=True)
class History:
    """A meter's most recent summer. It has no peaks if any of it is missing."""

    tariff: Tariff
    year: int
    peaks: Peaks | None
    gap: str = ""

    def qualify(self, firm_kw: Decimal, expected_kw: Decimal | None) -> Load:
        """The CIL for a firm demand, estimated if a peak is expected. It refuses a load that does not qualify."""
        smallest, peaks = self.tariff["smallest_kw"], self.peaks
        if expected_kw is not None:
            load = Load(above(Fraction(expected_kw), firm_kw), Basis.RISE if peaks else Basis.NEW)
            rise = self.tariff["estimate_rise_kw"]
            if peaks and load.kw - above(peaks.median_kw, firm_kw) < rise:
                raise Refusal(
                    f"We estimate only for a rise of {kw_text(rise)} or more, and your usual peak was "
                    f"{kw_text(peaks.median_kw)}. Leave the expected peak empty to use that."
                )
        elif peaks is None:
            raise Refusal(f"We do not have the whole summer of {self.year}, so give the peak you expect. {self.gap}")
        else:
            load = Load(above(peaks.median_kw, firm_kw))
        if load.kw < smallest:
            leaves = f"A firm demand of {kw_text(firm_kw)} leaves {kw_text(load.kw)} to interrupt"
            raise Refusal(f"{leaves}, and the program needs {kw_text(smallest)}.")
        if peaks and load.basis is None:
            month, highest = peaks.weakest_month()
            if (kw := above(highest, firm_kw)) < smallest:
                had = f"In {month.name} you had only {kw_text(kw)} above that firm demand"
                raise Refusal(f"{had}, and the program needs {kw_text(smallest)} in each summer month.")
        return load


def history(program: str, meter_id: int, today: date) -> History:
    tariff = tariff_on(program, today)
    year = today.year - (today <= summer(tariff, today.year).last)
    meter = meter_data([meter_id], Month.of(today), [DELIVERED])[meter_id]
    try:
        return History(tariff, year, daily_peaks(meter, summer(tariff, year), tariff))
    except Missing as missing:
        return History(tariff, year, None, missing.gaps[0].reason)
