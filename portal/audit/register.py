from portal.accounts.access import OFFICE
from portal.ui import navigation

navigation.add("Audit trail", "audit:index", OFFICE, group=navigation.RECORDS, order=90)
