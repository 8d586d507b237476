from portal.accounts.access import ADMINS, CUSTOMERS, STAFF
from portal.ui import panels, work
from settlement.payments import checks
from settlement.receivables.corrections import reduce_write_offs
from settlement.receivables.flags import since_the_last_payment
from settlement.receivables.panels import invoices
from settlement.receivables.work import to_approve, to_collect, to_pay
from settlement.runs.operations import lines_posted

lines_posted.connect(reduce_write_offs)
checks.add(since_the_last_payment)
panels.add("statements", "receivables/invoices.html", invoices)
work.source(STAFF)(to_collect)
work.source(ADMINS)(to_approve)
work.source(CUSTOMERS)(to_pay)
