"""Bills with riders, a large customer, service charges and a town that taxes them."""

from datetime import date, time
from decimal import Decimal
from typing import Any

from portal.accounts.models import Account, User
from portal.calendar import DAY, Month
from programs.charges import operations as charges
from programs.demo.files import import_rows
from programs.enrollment.acts import Act
from programs.riders import grouping
from programs.riders.models import Reconciliation, Relief
from programs.riders.reconciling.operations import reconcile
from programs.riders.reconciling.queries import collections
from programs.riders.relief import operations as relief
from programs.riders.taxes.operations import set_rates

MINE, MILL, RANCH, COTTAGE = "00073001", "00073002", "00073003", "00050001"
TOWN = "Demo Springs"
# By account: kWh a month, and base charges in cents a kWh.
USE = {MINE: (9_400_000, 3), MILL: (1_150_000, 4), RANCH: (2_300, 8), COTTAGE: (720, 9)}


def import_contracts(months: list[Month], by: User) -> None:
    large = {"class": "industrial", "rps_capped": "yes", "rate_schedule": "Large General Service"}
    accounts = [
        {"account": MINE, "name": "Demo Potash Mine", "voltage": "sub-transmission", **large},
        {"account": MILL, "name": "Demo Potash Mill", "voltage": "primary", **large},
        {"account": RANCH, "name": "Demo Cattle Ranch", "class": "commercial", "city": TOWN},
    ]
    import_rows("accounts", "rider-accounts", ({"state": "NM", **account} for account in accounts), by)
    common = {"account": RANCH, "start": (months[0] - 30).first}
    contracts: list[dict[str, Any]] = [
        {"enrollment": "PUMP-7301", "program": "pv-pumping", "installed_cost": 11400, "pump": "diaphragm"},
        {"enrollment": "RENT-7301", "program": "facilities-rental", "facilities": "a transformer"}
        | {"reproduction_cost": 4200},
    ]
    import_rows("enrollments", "pumping-and-rentals", ({**common, **contract} for contract in contracts), by)
    factors = ({"month": month, "factor": Decimal(18_400 + 610 * month.number) / 10**6} for month in months)
    import_rows("fuel-factors", "fuel-factors", factors, by)
    bills = (
        {"account": number, "month": month, "kwh": kwh, "base_charges": Decimal(kwh * cents + 1850) / 100}
        for month in months
        for number, (usual, cents) in USE.items()
        for kwh in [usual * (94 + month.number) // 100]
    )
    import_rows("bills", "bills", bills, by)
    act = Act(by, reason="Made up for the demo.")
    set_rates(TOWN, "NM", months[0], Decimal(2), Decimal("7.4375"), act)
    mine, mill = (Account.objects.get(number=number) for number in (MINE, MILL))
    grouping.group([mine, mill], "Demo Potash Works", months[0].year, act)
    cost = Decimal(48_000)
    credit = relief.submit(mine, Relief.Kind.CREDIT, act, description="Variable-speed ventilation fans.", cost=cost)
    relief.approve(credit, act.because("The invoices show the cost."), first_month=months[1], credit=cost)


def bring_to_life(today: date, users: dict[str, User]) -> None:
    act = Act(users["staff"], reason="Made up for the demo.")
    mill, ranch = (Account.objects.get(number=number) for number in (MILL, RANCH))
    audited = "An audit of the mill found no measure left that would pay for itself."
    relief.submit(mill, Relief.Kind.EXEMPTION, Act(users["mine"]), description=audited)
    charges.post("demo-reconnect", ranch, "reconnect", today - 2 * DAY, {"at": time(18, 30)}, act)
    test = {"last_tested": today - 200 * DAY, "cost": Decimal(85)}
    charges.record_meter_test(charges.post("demo-test", ranch, "meter-test", today, test, act), Decimal("2.6"), act)
    rider, year = Reconciliation.Rider.INCENTIVE, today.year - 1
    earned = Decimal(19_000 + sum(collections(rider, year)) // 100)
    start = {"opening": Decimal(1_250), "collected_elsewhere": Decimal(18_200)}
    reconcile(rider, year, act, to_recover=earned, interest_rate=Decimal("2.5"), **start)
