"""A read-only VTN: docs/openadr.md says which part of the standard it covers."""

import re
from itertools import islice
from typing import Any

from django import forms
from django.conf import settings
from django.db.models import Min, QuerySet
from django.http import Http404
from django.urls import reverse
from rest_framework.response import Response

from portal.accounts.access import PUBLIC, SIGNED_IN, Rule
from portal.accounts.models import User
from portal.api.bridging import cleaned
from portal.api.errors import Problem, invalid
from portal.api.guarding import ApiRequest, TokenView
from portal.site.models import Utility
from programs.enrollment.models import Enrollment
from programs.enrollment.queries import enrollments_of
from programs.events.machines import events_for
from programs.events.models import Event
from programs.openadr import objects
from programs.openadr.access import AccessToken
from programs.openadr.api import dispatches_of

MOST, MOST_TARGETS = 50, 200


class SearchForm(forms.Form):
    skip = forms.IntegerField(min_value=0, max_value=2**31 - 1, required=False)
    limit = forms.IntegerField(min_value=0, max_value=MOST, required=False)
    programID = forms.CharField(max_length=128, required=False)
    active = forms.ChoiceField(choices=[(text, text) for text in ("true", "false", "True", "False")], required=False)


class Reading(TokenView):
    authentication_classes = [AccessToken]
    rule, schema = Rule("polling", SIGNED_IN.read, frozenset()), None

    def enrollments(self, program_id: str = "") -> QuerySet[Enrollment]:
        """Those that the token may follow, narrowed to any targets that the request names."""
        dispatches = [d for d in dispatches_of(self.request.auth) if program_id in ("", d.code)]
        found = enrollments_of(self.request.user).filter(program__in=[p for d in dispatches for p in d.programs])
        if len(targets := self.request.query_params.getlist("targets")) > MOST_TARGETS:
            raise invalid("targets", f"Name at most {MOST_TARGETS}.")
        return found.filter(number__in=[target for target in targets if target.isprintable()]) if targets else found

    def programs(self) -> list[objects.Json]:
        everything = self.request.user.in_office and "targets" not in self.request.query_params
        joined = set(self.enrollments().values_list("program", flat=True).distinct())
        # Programs come with the installation, which is as old as its first login.
        utility, since = Utility.current().name, User.objects.aggregate(at=Min("date_joined"))["at"]
        own = (d for d in dispatches_of(self.request.auth) if everything or joined & set(d.programs))
        return [objects.program(dispatch, utility, since) for dispatch in own]

    def events(self, enrollments: QuerySet[Enrollment], **narrowed: Any) -> Any:
        """A cancelled event is gone, as one that a VTN has deleted."""
        found: QuerySet[Event] = events_for(enrollments).filter(cancelled_at=None, **narrowed)
        return objects.events(found.order_by("-start", "-pk"), enrollments, self.request.now)


def _page(rows: Any, asked: dict[str, Any]) -> Response:
    skip, limit = asked["skip"] or 0, MOST if asked["limit"] is None else asked["limit"]
    return Response(list(islice(rows, skip, skip + limit)))


def _one(rows: Any, id: str) -> Response:
    if found := next((row for row in rows if row["id"] == id), None):
        return Response(found)
    raise Http404


class Programs(Reading):
    def get(self, request: ApiRequest, id: str = "") -> Response:
        return _one(self.programs(), id) if id else _page(self.programs(), cleaned(SearchForm(request.query_params)))


class Events(Reading):
    def get(self, request: ApiRequest, id: str = "") -> Response:
        if id:
            if not (parts := re.fullmatch(r"([0-9]{1,18})(-[0-9]+)?", id)):
                raise Http404
            return _one(self.events(self.enrollments(), pk=parts[1]), id)
        asked = cleaned(SearchForm(request.query_params))
        still_to_end = {"end__gt": request.now} if asked["active"].lower() == "true" else {}
        return _page(self.events(self.enrollments(asked["programID"]), **still_to_end), asked)


class AuthServer(TokenView):
    authentication_classes = []
    rule, schema = PUBLIC, None

    def get(self, request: ApiRequest) -> Response:
        return Response({"tokenURL": settings.BASE_URL + reverse("openadr:token")})


class NotServed(AuthServer):
    def check_permissions(self, request: ApiRequest) -> None:
        raise Problem(404, "Of OpenADR, this server has only tokens, programs and events.")
