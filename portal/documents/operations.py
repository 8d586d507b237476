import hashlib
from pathlib import PurePath

from django.core.files import File
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.http import FileResponse

from portal.accounts.models import User
from portal.documents.models import Document
from portal.errors import Refusal
from portal.language import say

MAX_BYTES = 20 * 2**20
# A file's first bytes decide its type; its name and the browser's claim do not.
TYPES = {
    b"%PDF-": ("application/pdf", (".pdf",)),
    b"\x89PNG\r\n\x1a\n": ("image/png", (".png",)),
    b"\xff\xd8\xff": ("image/jpeg", (".jpg", ".jpeg")),
}


def checked_type(upload: File[bytes]) -> tuple[str, tuple[str, ...]]:
    if upload.size > MAX_BYTES:
        raise Refusal(say("The file is larger than {size} MB. Save a smaller copy.", size=MAX_BYTES // 2**20))
    upload.seek(0)
    head = upload.read(8)
    upload.seek(0)
    for signature, found in TYPES.items():
        if head.startswith(signature):
            return found
    raise Refusal(say("The file must be a PDF, a PNG or a JPEG."))


def store_upload(upload: File[bytes], *, by: User) -> Document:
    content_type, suffixes = checked_type(upload)
    name = "".join(c for c in PurePath(upload.name or "document").name if c.isprintable())[-190:]
    return store(upload.read(), name if name.lower().endswith(suffixes) else name + suffixes[0], content_type, by=by)


def store(content: bytes, filename: str, content_type: str, *, by: User | None) -> Document:
    digest = hashlib.sha256(content).hexdigest()
    return Document.objects.create(
        filename=filename,
        content_type=content_type,
        size=len(content),
        sha256=digest,
        stored_name=default_storage.save(f"documents/{digest[:2]}/{digest}", ContentFile(content)),
        created_by=by,
    )


def read(document: Document) -> bytes:
    with default_storage.open(document.stored_name) as file:
        return bytes(file.read())


def download(document: Document) -> FileResponse:
    """Call only after checking that the user may see the record that the document belongs to."""
    stream = default_storage.open(document.stored_name)
    return FileResponse(stream, as_attachment=True, filename=document.filename, content_type=document.content_type)
