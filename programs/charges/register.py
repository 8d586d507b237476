from portal.language import say
from portal.ui.panels import add as add_panel
from programs.charges import contracts
from programs.charges.catalogue import items  # noqa: F401  (declares the catalogue's formulas)
from programs.charges.panels import account_panel, pumping_panel, rental_panel
from programs.charges.rules import SERVICE
from programs.enrollment.registry import add_family
from settlement.ledger import programs

add_family(contracts.PUMPING_FAMILY)
add_family(contracts.RENTAL_FAMILY)
programs.TITLES[SERVICE] = say("Service charges")
add_panel("enrollment", "charges/pumping_panel.html", pumping_panel, order=20)
add_panel("enrollment", "charges/rental_panel.html", rental_panel, order=20)
add_panel("account", "charges/account_panel.html", account_panel, order=65)
add_panel("bill-tools", "charges/card.html", lambda *_: {}, order=10)
