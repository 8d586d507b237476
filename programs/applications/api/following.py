"""Following a submitted application, and acting on it."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import FileResponse, Http404
from django.shortcuts import get_object_or_404

from portal.accounts.access import SIGNED_IN
from portal.api.bridging import as_posted, body_schema, cleaned, questions
from portal.api.guarding import ApiRequest
from portal.api.paging import IdFilter
from portal.api.resources import ANSWERS, Body, Download, Resource
from portal.documents.operations import download
from portal.errors import Refusal
from portal.language import say
from programs.applications import attachments, operations
from programs.applications.api import shapes
from programs.applications.api.shapes import ApplicationDetailSerializer, ApplicationSerializer, FormSerializer
from programs.applications.forms import UploadForm
from programs.applications.models import Application, Attachment
from programs.applications.processes import Move
from programs.applications.queries import applications_of, attachments_for, moves_for, sides_of
from programs.applications.tables import ApplicationFilter
from programs.enrollment.api import act_of

applications = Resource("applications", say("Applications"))
ONE = "applications/<int:id>/"
UPLOAD = Body(body_schema(UploadForm.base_fields), json=False, multipart=True)


class Applications(ApplicationFilter):
    account_id = IdFilter("account_id", "The account")


def find(request: ApiRequest, id: int) -> Application:
    return get_object_or_404(applications_of(request.user), pk=id)


@applications.lists("applications/", SIGNED_IN, ApplicationSerializer, Applications)
def list_applications(request: ApiRequest) -> QuerySet[Application]:
    """List applications"""
    return applications_of(request.user)


@applications.reads(ONE, SIGNED_IN, ApplicationDetailSerializer)
def get_application(request: ApiRequest, id: int) -> dict[str, Any]:
    """Read an application, with what can be done to it"""
    return shapes.detail(request, find(request, id))


def _move(request: ApiRequest, application: Application, code: str) -> Move:
    if (move := operations.move_named(application, code)) is None:
        raise Http404
    if not (sides := sides_of(application, request.user)) & set(move.sides):
        raise PermissionDenied
    if move not in moves_for(application, sides):
        raise Refusal(f"“{move.label}” is not possible now.")
    return move


@applications.reads(f"{ONE}moves/<slug:code>/", SIGNED_IN, FormSerializer)
def describe_move(request: ApiRequest, id: int, code: str) -> dict[str, Any]:
    """Read what a move asks"""
    move = _move(request, application := find(request, id), code)
    form = move.form(application=application, today=act_of(request).today)
    return {"title": move.label, "lead": move.lead, "questions": questions(form)}


@applications.writes(f"{ONE}moves/<slug:code>/", SIGNED_IN, ANSWERS, ApplicationDetailSerializer)
def make_move(request: ApiRequest, data: Any, id: int, code: str) -> dict[str, Any]:
    """Make a move, such as approve or withdraw

    The body answers the move's questions by name.
    """
    move = _move(request, application := find(request, id), code)
    given: dict[str, Any] = {"application": application, "today": act_of(request).today}
    form = move.form(*as_posted(move.form(**given).fields, data), **given)
    operations.make(application, move, act_of(request, cleaned(form)))
    return shapes.detail(request, application)


@applications.writes(f"{ONE}documents/", SIGNED_IN, UPLOAD, shapes.DocumentSerializer, status=201)
def add_document(request: ApiRequest, data: Any, id: int) -> Attachment:
    """Add a document, of one of the application's document_kinds"""
    if not sides_of(application := find(request, id), request.user):
        raise PermissionDenied
    form: Any = UploadForm(*as_posted(UploadForm.base_fields, data))
    form.fields["kind"].choices = attachments.document_kinds(application)
    given = cleaned(form)
    return attachments.attach(application, given["kind"], given["file"], act_of(request))


@applications.reads(f"{ONE}documents/<int:document_id>/", SIGNED_IN, Download("*/*"))
def download_document(request: ApiRequest, id: int, document_id: int) -> FileResponse:
    """Download a document"""
    return download(get_object_or_404(attachments_for(find(request, id), request.user), pk=document_id).document)


@applications.reads(f"{ONE}agreements/<int:agreement_id>/", SIGNED_IN, Download("application/pdf"))
def download_agreement(request: ApiRequest, id: int, agreement_id: int) -> FileResponse:
    """Download an agreement"""
    return download(get_object_or_404(find(request, id).agreements.all(), pk=agreement_id).document)
