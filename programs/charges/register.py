from programs.charges import contracts
from programs.enrollment.registry import add_family

add_family(contracts.PUMPING_FAMILY)
add_family(contracts.RENTAL_FAMILY)
