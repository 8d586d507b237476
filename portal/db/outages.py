from django.db import InterfaceError, OperationalError

# What Django raises when the database is down, busy or cut off, and not when it turns a statement down.
OUTAGES = (OperationalError, InterfaceError)
