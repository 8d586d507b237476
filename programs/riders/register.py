from django.db.models.signals import post_save

from portal.accounts.access import CUSTOMERS, OFFICE
from portal.imports import exports, kinds
from portal.language import say
from portal.ui import navigation, work
from portal.ui.panels import add as add_panel
from programs.enrollment import catalogue
from programs.riders import evidence, files, panels  # noqa: F401  (evidence declares its exhibit)
from programs.riders.rules import RIDERS
from programs.riders.settle import RiderSettler
from programs.riders.taxes.operations import reopen_for_one_off
from programs.riders.taxes.rules import TAXES
from programs.riders.taxes.settle import TaxSettler
from settlement.ledger import programs
from settlement.ledger.models import PostedLine
from settlement.runs import settlers

programs.TITLES.update({RIDERS: say("Bill riders"), TAXES: say("Franchise fees and tax")})
settlers.add(RiderSettler(), carries_forward=True)
settlers.add(TaxSettler(), carries_forward=True)
post_save.connect(reopen_for_one_off, PostedLine)
kinds.add(files.BILLS, files.RIDER_TOTALS, files.FUEL_FACTORS)
exports.add(*files.EXPORTS)
catalogue.add(
    catalogue.Entry(
        say("Efficiency exemption and credits"),
        say("Large customers who do their own efficiency work can pay less of the energy efficiency rider."),
        "riders:about",
        catalogue.FOR_BUSINESS,
        panels.highlights,
        order=90,
    )
)
navigation.add("Riders and charges", "riders:index", OFFICE, group=navigation.PROGRAMS, order=90)
add_panel("account", "riders/panel.html", panels.on_account, order=60)
add_panel("customer-home", "riders/panel.html", panels.at_home, order=60)
work.source(OFFICE)(panels.to_decide)
work.source(CUSTOMERS)(panels.to_renew)
