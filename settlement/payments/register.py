from portal.accounts.access import OFFICE
from portal.imports import exports
from portal.ui import navigation
from settlement.payments import files

exports.add(files.PAYMENTS_EXPORT)
navigation.add("Payments", "payments:index", OFFICE, group=navigation.MONEY, order=40)
