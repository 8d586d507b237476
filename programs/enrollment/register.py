from portal.accounts.access import CUSTOMERS, OFFICE
from portal.language import say
from portal.ui import navigation, panels
from programs.enrollment import searching  # noqa: F401
from programs.enrollment.nameplate import beyond_nameplate
from programs.enrollment.panels import account_enrollments
from programs.enrollment.settle import EnrollmentSettler
from settlement.payments import checks
from settlement.runs import settlers

settlers.add(EnrollmentSettler())
checks.add(beyond_nameplate)
navigation.add(say("Home"), "enrollment:home", CUSTOMERS, order=0)
navigation.add(say("Programs"), "enrollment:catalogue", CUSTOMERS, order=20)
navigation.add("Work queue", "enrollment:home", OFFICE, order=0)
navigation.add("Enrollments", "enrollment:index", OFFICE, order=30)
panels.add("account", "enrollment/account_panel.html", account_enrollments, 10)
