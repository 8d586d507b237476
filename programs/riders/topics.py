"""The riders' own topics for `portal.changes`."""

# Keys are account ids. Unlike a change to the account itself, these leave its enrollments alone.
BILL = "bill"
ONE_OFF = "one-off-charge"
# Keys are months.
FUEL_FACTOR = "fuel-factor"
# Keys are from `taxes.rules.place`.
MUNICIPALITY = "municipality"
