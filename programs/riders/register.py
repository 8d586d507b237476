from portal.imports import exports, kinds
from portal.tariffs.filed import filed_tariffs
from programs.riders import evidence, files  # noqa: F401  (evidence declares its exhibit)
from programs.riders.rules import RIDERS
from programs.riders.settle import RiderSettler
from settlement.ledger import programs
from settlement.runs import settlers

programs.TITLES[RIDERS] = filed_tariffs()[RIDERS].title
settlers.add(RiderSettler(), carries_forward=True)
kinds.add(files.BILLS, files.RIDER_TOTALS, files.FUEL_FACTORS)
exports.add(*files.EXPORTS)
