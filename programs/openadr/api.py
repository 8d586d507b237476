"""OpenADR's scopes: one for each family with events, so that an aggregator's token reaches only its own."""

from portal.accounts.access import SIGNED_IN
from portal.api import scopes
from portal.api.models import Token
from portal.language import say
from programs.events.dispatch import DISPATCHES, Dispatch

ROOT = "openadr3/3.1.0/"


def scope_of(dispatch: Dispatch) -> str:
    return f"openadr:{dispatch.code}"


def dispatches_of(token: Token) -> list[Dispatch]:
    return [dispatch for dispatch in DISPATCHES.values() if scope_of(dispatch) in token.scopes]


for _dispatch in DISPATCHES.values():
    scopes.add(scope_of(_dispatch), _dispatch.title, say("May poll for events over OpenADR"), SIGNED_IN.read)
