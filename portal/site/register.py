from portal.accounts.access import ADMINS
from portal.ui import navigation

navigation.add("Settings", "site:settings", ADMINS, group=navigation.SET_UP, order=90)
