"""The events behind a thermostat credit, as they stood when it was worked out."""

from datetime import datetime
from typing import Any

from portal.language import say
from programs.events.models import Event, Response
from programs.load_control.rules import Outcome
from settlement.ledger.evidence import Exhibit, exhibit

OUTCOMES = {
    Outcome.TOOK_PART: say("Took part: credited"),
    Outcome.OPTED_OUT: say("Opted out: no credit"),
    Outcome.TOO_LATE: say("Opt-out came too late: credited"),
    Outcome.NONE_LEFT: say("No opt-outs were left: credited"),
}


@exhibit("thermostat-events")
def thermostat_events(shown: list[list[Any]]) -> Exhibit:
    events = Event.objects.in_bulk([row[0] for row in shown])
    responses = Response.objects.in_bulk([pk for row in shown for pk in row[4:]])
    rows = []
    for event_id, start, end, outcome, *response_ids in shown:
        local = events[event_id].local
        opted_out = local(responses[response_ids[0]].at) if response_ids else None
        rows.append([*(local(datetime.fromisoformat(t)) for t in (start, end)), opted_out, OUTCOMES[Outcome(outcome)]])
    sources = {pk for pk in (*(e.source_id for e in events.values()), *(r.source_id for r in responses.values())) if pk}
    return Exhibit(
        say("The month's events"),
        [say("Start"), say("End"), say("Opt-out made"), say("Outcome")],
        rows,
        source_ids=sources,
    )
