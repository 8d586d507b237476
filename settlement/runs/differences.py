"""The one correction mechanism: what is owed, less what is posted."""

from collections.abc import Iterator

from settlement.ledger.operations import LineKey, NewLine
from settlement.ledger.queries import Posted
from settlement.runs.settlers import Outcome


def differences(subject_id: int, outcome: Outcome | None, posted: Posted) -> Iterator[NewLine]:
    """The lines that bring the ledger to `outcome`. A held subject has none: nothing is posted or reversed."""
    if outcome and outcome.is_held:
        return
    sequence, left, seen = posted.count, dict(posted.totals), set()
    if outcome and outcome.account_id:
        subject = (outcome.account_id, outcome.enrollment_id, outcome.program)
        for line in outcome.lines:
            key = LineKey(*subject, line.kind, line.payee_id or outcome.account_id, line.route.value)
            if key in seen:
                raise ValueError(f"The rules of {outcome.program} gave two {line.kind} lines for one month.")
            seen.add(key)
            total = line.cents
            if cents := total - left.pop(key, (0, ""))[0]:
                sequence += 1
                due_on = line.due_on or outcome.due_on
                yield NewLine(subject_id, sequence, key, cents, total, due_on, line.formula.code, line)
    for key, (cents, formula_code) in left.items():
        if cents:
            sequence += 1
            yield NewLine(subject_id, sequence, key, -cents, 0, None, formula_code, None)
