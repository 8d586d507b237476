from settlement.formulas import Route


def is_due(route: str, cents: int, *, threshold_cents: int, ended: bool) -> bool:
    """Whether a balance is proposed for payment. A negative one carries forward."""
    return cents > 0 and (route == Route.PAY or cents >= threshold_cents or ended)
