from portal.accounts import files, tasks
from portal.accounts.access import ADMINS, CUSTOMERS, OFFICE
from portal.accounts.work import link_an_account, requests_to_decide
from portal.imports import exports, kinds
from portal.jobs import schedule
from portal.ui import navigation, work

kinds.add(files.ACCOUNTS, files.METERS)
exports.add(files.ACCOUNTS_EXPORT, files.METERS_EXPORT)
navigation.add("Accounts", "accounts:index", OFFICE, order=10)
navigation.add("People", "accounts:people", ADMINS, group=navigation.SET_UP, order=80)
schedule.daily(tasks.clear_expired)
work.source(OFFICE)(requests_to_decide)
work.source(CUSTOMERS)(link_an_account)
