from django.contrib import messages
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from portal.accounts.access import OFFICE, PUBLIC, SIGNED_IN, SignedInRequest, allow
from portal.notices import operations
from portal.notices.models import Notice
from portal.notices.tables import OutboxFilter, OutboxTable
from portal.site.models import Utility
from portal.ui.lists import list_page


@allow(SIGNED_IN)
def inbox(request: SignedInRequest) -> HttpResponse:
    page = Paginator(request.user.notices.filter(secret=False).order_by("-id"), 20).get_page(request.GET.get("page"))
    operations.mark_read(request.user, [notice.pk for notice in page])
    return render(request, "notices/inbox.html", {"page": page})


@allow(OFFICE)
def outbox(request: SignedInRequest) -> HttpResponse:
    return list_page(
        request,
        "Outbox",
        Notice.objects.order_by("-id"),
        OutboxTable,
        OutboxFilter,
        lead="Every message that the portal has written, and whether the mail server took it.",
        empty="No messages yet. They appear here as the portal writes to people.",
    )


@allow(OFFICE)
def message(request: SignedInRequest, pk: int) -> HttpResponse:
    notice = get_object_or_404(Notice, pk=pk)
    if request.method == "POST":
        operations.send_again(notice, by=request.user)
        messages.success(request, "The message is waiting to be sent again.")
        return redirect("notices:message", pk)
    return render(request, "notices/message.html", {"notice": notice})


@allow(PUBLIC)
def demo_mailbox(request: HttpRequest) -> HttpResponse:
    """Stands in for everyone's mailbox, so that a visitor to the demo can follow emailed links."""
    if not Utility.current().is_demo:
        raise Http404
    kept = Notice.objects.filter(status=Notice.Status.KEPT).order_by("-id")
    return render(request, "notices/demo_mailbox.html", {"page": Paginator(kept, 20).get_page(request.GET.get("page"))})
