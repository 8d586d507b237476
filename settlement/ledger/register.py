from portal.accounts.access import OFFICE
from portal.imports import exports
from portal.ui import navigation
from settlement.ledger import files

exports.add(files.LINES_EXPORT)
navigation.add("Lines", "ledger:index", OFFICE, group=navigation.RECORDS, order=10)
