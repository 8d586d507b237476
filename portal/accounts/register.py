from portal.accounts import files
from portal.accounts.access import ADMINS, OFFICE
from portal.imports import exports, kinds
from portal.ui import navigation

kinds.add(files.ACCOUNTS, files.METERS)
exports.add(files.ACCOUNTS_EXPORT, files.METERS_EXPORT)
navigation.add("Accounts", "accounts:index", OFFICE, group=navigation.PROGRAMS, order=10)
navigation.add("People", "accounts:people", ADMINS, group=navigation.SET_UP, order=80)
