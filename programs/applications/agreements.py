"""Issuing and signing agreements."""

import hashlib
from collections.abc import Mapping

from django.core.files import File
from django.db import transaction
from django.utils import timezone

from portal.calendar import moment_text
from portal.documents import operations as documents
from portal.documents.pdf import Pdf
from portal.errors import Refusal
from portal.site.models import Utility
from portal.ui.text import listed
from programs.applications import attachments, timeline, wordings
from programs.applications.models import Agreement, Application, Side
from programs.applications.queries import sides_of
from programs.enrollment.acts import Act


def signers(application: Application) -> dict[Side, str]:
    party = {Side.PARTY: application.party.name} if application.party else {}
    return {Side.CUSTOMER: application.account.name, **party, Side.UTILITY: Utility.current().name}


def issue(application: Application, kind: str, values: Mapping[str, object], act: Act) -> Agreement:
    """From a hook or an effect: fix the text as a PDF for every party to sign. It voids an earlier one of its kind."""
    template, account, names = wordings.TEMPLATES[kind], application.account, signers(application)
    shared = {
        "utility": names[Side.UTILITY],
        "customer": account.name,
        "account": account.number,
        "address": ", ".join(filter(None, (account.address, account.city, account.get_state_display()))),
        "parties": listed(names.values()),
        "program": application.title,
        "application": application.number,
    }
    text = wordings.fill(template.text(), {**shared, **values})
    pdf = Pdf(template.title, f"{application.title} · Application {application}")
    for is_heading, words in wordings.blocks(text):
        (pdf.heading if is_heading else pdf.paragraph)(words)
    pdf.heading("Signatures")
    pdf.note("Signatures made in the portal are kept with this file's fingerprint. To sign on paper, use these lines.")
    pdf.table([(f"\n{name}", "", "") for name in names.values()], (2, 2, 1), header=("For", "Signature", "Date"))
    document = documents.store(pdf.content(), f"{application}-{kind}.pdf", "application/pdf", by=act.by)
    application.agreements.filter(kind=kind).update(void=True)
    return application.agreements.create(
        kind=kind, title=template.title, text=text, document=document, sides=list(names)
    )


def all_signed(application: Application) -> bool:
    current = [agreement for agreement in application.agreements.all() if not agreement.void]
    return bool(current) and not any(agreement.unsigned for agreement in current)


@transaction.atomic
def sign(
    agreement: Agreement, side: Side, name: str, sha256: str, act: Act, *, scan: File[bytes] | None = None
) -> None:
    """Sign the PDF with this hash. Staff record another side's ink signature by giving its `scan`."""
    assert act.by
    timeline.locked(application := agreement.application)
    agreement.refresh_from_db()
    if (Side.UTILITY if scan else side) not in sides_of(application, act.by) or side not in agreement.sides:
        raise Refusal("You cannot sign for that party.")
    if agreement.void:
        raise Refusal("This agreement is no longer offered.")
    if side not in agreement.unsigned:
        return
    if not sha256 == agreement.document.sha256 == hashlib.sha256(documents.read(agreement.document)).hexdigest():
        raise Refusal("The stored agreement is not the one that you were shown, so it was not signed.")
    copy = attachments.attach(application, attachments.SIGNED_COPY.kind, scan, act) if scan else None
    agreement.signatures.create(side=side, name=name, user=act.by, at=act.now, sha256=sha256, scan=copy)
    application.process.signing(application, agreement.kind, act)
    title = f"{agreement.title} signed{' on paper' if scan else ''} for {signers(application)[side]}"
    timeline.record(application, "sign", title[:300], act, tell=not agreement.unsigned)


def signature_record(agreement: Agreement) -> bytes:
    """A separate PDF, because the signed one must stay as it was."""
    pdf = Pdf("Record of signatures", f"{agreement.title} · Application {agreement.application}")
    pdf.paragraph(f"Signed file: {agreement.document.filename}\nSHA-256: {agreement.document.sha256}")
    names = signers(agreement.application)
    rows = [
        (
            names[Side(signature.side)],
            f"{signature.name}, on paper" if signature.scan_id else f"{signature.name}\n{signature.user.email}",
            moment_text(timezone.localtime(signature.at)),
        )
        for signature in agreement.signatures.select_related("user").order_by("pk")
    ]
    rows += [(names[side], "Not signed", "") for side in agreement.unsigned]
    pdf.table(rows, (1, 1, 1), header=("For", "Signed by", "Recorded"))
    return pdf.content()
