from portal.accounts.access import CUSTOMERS
from portal.language import say
from portal.ui import navigation, panels
from settlement.runs.operations import run_finished
from settlement.statements.operations import issue
from settlement.statements.panels import account_statements, earnings

run_finished.connect(issue)
navigation.add(say("Statements"), "statements:index", CUSTOMERS, order=40)
panels.add("customer-home", "statements/earnings.html", earnings, order=30)
panels.add("account", "statements/account_panel.html", account_statements, order=30)
