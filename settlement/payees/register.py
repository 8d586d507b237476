from portal.accounts.access import CUSTOMERS
from portal.language import say
from portal.ui import navigation, panels
from settlement.payees.views import on_file

navigation.add(say("Getting paid"), "payees:index", CUSTOMERS, order=45)
panels.add("account", "payees/account_panel.html", lambda _, account: on_file(account), order=35)
