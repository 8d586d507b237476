from typing import Any

from portal.commands import RiderbookCommand
from portal.errors import Refusal
from portal.ui.text import counted
from settlement.reports.verifying import verify


class Command(RiderbookCommand):
    help = "Prove that entries balance, and that lines, balances, payments and files agree. Exits 1 if they do not."

    def handle(self, **_: Any) -> None:
        results = verify()
        for claim, problems in results.items():
            self.stdout.write(f"{'FAILED' if problems else 'ok':<8}{claim}")
            for problem in problems:
                self.stdout.write(f"{'':<10}{problem}")
        if count := sum(map(len, results.values())):
            raise Refusal(f"The books do not agree: {counted(count, 'problem')}.")
