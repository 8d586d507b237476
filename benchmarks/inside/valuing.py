"""PySAM's Utilityrate5 on the facilities' own intervals and prices."""

from fractions import Fraction
from typing import Any

import numpy as np
from PySAM import Utilityrate5

from benchmarks.inside import made_up
from benchmarks.inside.timing import seconds
from settlement.ledger.models import PostedLine

# It values whole years only, so the facilities' months are laid end to end and cut into years.
YEAR = 8760 * 12
# Its dollars come out high by 3 parts in 100 million, which is a twelfth of an hour held in single precision.
STEP_ERROR = float(np.float32(1 / 12)) * 12


def _model(kw: np.ndarray, dollars_per_kwh: np.ndarray) -> Any:
    model, every_hour = Utilityrate5.new(), [[1] * 24] * 12
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.assign({"gen": kw.tolist(), "degradation": [0]})
    model.Load.load = [0] * YEAR
    model.ElectricityRates.assign(
        {
            "ur_metering_option": 4,
            "ur_en_ts_sell_rate": 1,
            "ur_ts_sell_rate": dollars_per_kwh.tolist(),
            "ur_ec_sched_weekday": every_hour,
            "ur_ec_sched_weekend": every_hour,
            "ur_ec_tou_mat": [[1, 1, 1e38, 0, 0, 0]],
        }
    )
    return model


def pysam(count: int) -> dict[str, Any]:
    """Only `execute` is timed. Fails unless the dollars agree with the ledger's to a cent in all."""
    kw = np.concatenate([made_up.watt_hours(n, made_up.MONTH, 5) for n in range(count)]) * 12 / 1000
    prices = np.tile(made_up.cents_per_mwh(made_up.MONTH), count) / 100_000
    years = [np.pad(values, (0, -len(values) % YEAR)).reshape(-1, YEAR) for values in (kw, prices)]
    taken = dollars = 0.0
    for year in zip(*years, strict=True):
        model = _model(*year)
        taken += seconds(model.execute)
        dollars += model.Outputs.annual_energy_value[1] / STEP_ERROR
    energy = PostedLine.objects.filter(amount__gt=0)
    ours = sum(Fraction(line.workings["exact"]) for line in energy)
    if abs(ours - Fraction(dollars)) >= Fraction(1, 100):
        raise RuntimeError(f"PySAM finds ${dollars:,.4f}, and the ledger ${float(ours):,.4f} before rounding.")
    return {"seconds": taken * len(kw) / years[0].size, "intervals": len(kw), "dollars": dollars}
