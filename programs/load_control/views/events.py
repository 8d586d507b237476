"""A customer's page for one event."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from portal.language import say
from portal.ui.text import counted
from programs.events import responding
from programs.events.dispatch import Visit
from programs.load_control import opt_outs
from programs.load_control.rules import OPT_OUT


def thermostat_page(request: HttpRequest, visit: Visit) -> HttpResponse:
    if request.method == "POST":
        if responding.respond(visit, OPT_OUT).refusal:
            messages.error(request, say("Your opt-out did not count."))
        return redirect(request.path)
    standing = opt_outs.standings(visit.event, [visit.enrollment])[visit.enrollment.pk]
    context = {
        "visit": visit,
        "standing": standing,
        "refusal": standing.refusal(visit.now),
        "time_left": _time_left(int((standing.deadline - visit.now).total_seconds())),
        "attempt": visit.event.responses.filter(enrollment=visit.enrollment).order_by("at").last(),
    }
    return render(request, "load_control/thermostat_event.html", context)


def _time_left(seconds: int) -> str:
    hours, minutes = divmod(seconds // 60, 60)
    if hours >= 48:
        return counted(hours // 24, "day")
    return f"{hours} h {minutes} min" if hours > 0 else f"{minutes} min" if seconds >= 60 else say("Under a minute")


def switch_page(request: HttpRequest, visit: Visit) -> HttpResponse:
    return render(request, "load_control/switch_event.html", {"visit": visit})
