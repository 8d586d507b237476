from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from portal.accounts.models import Account, User
from portal.commands import RiderbookCommand
from portal.errors import Refusal
from portal.imports.models import Import
from portal.site.models import Utility
from programs.demo import story
from programs.demo.interruptible import keep_an_election_open
from programs.demo.people import LOGINS, PASSWORD


class Command(RiderbookCommand):
    help = "Fill an empty database with a made-up utility, and print its logins."
    runs_in_production = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--if-new", action="store_true", help="do nothing if the database is already in use")

    def handle(self, *, if_new: bool, **_: Any) -> None:
        if not any(model.objects.exists() for model in (User, Account, Import, Utility)):
            self.say("Loading the demo utility.")
            story.load(timezone.localdate())
        elif not if_new:
            raise Refusal("The database is in use, and the demo goes only into an empty one.")
        if Utility.current().is_demo:
            keep_an_election_open(timezone.now())
            self.stdout.write(f"\nDemo logins, all with the password {PASSWORD}")
            for login in LOGINS:
                self.stdout.write(f"  {login.email:<26}{login.about}")
