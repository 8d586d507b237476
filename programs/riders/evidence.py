"""The bill and the fuel factor behind a rider."""

from portal.language import say
from portal.money import dollars, trimmed
from programs.riders.models import Bill, FuelFactor
from settlement.ledger.evidence import Exhibit, exhibit


@exhibit("bill")
def bill(bill_id: int, factor_id: int) -> Exhibit:
    billed, fuel = Bill.objects.get(pk=bill_id), FuelFactor.objects.get(pk=factor_id)
    return Exhibit(
        say("The electric bill"),
        [say("Month"), say("Energy, kWh"), say("Base charges"), say("Fuel factor, $ per kWh")],
        [[billed.month.name, trimmed(billed.kwh), dollars(billed.base_charges), trimmed(fuel.factor)]],
        source_ids={billed.source_id, fuel.source_id},
    )
