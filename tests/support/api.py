"""Calling the API as a client would."""

import uuid

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.utils import timezone

from portal.api import operations, scopes


def issue(user, *names, days=30):
    """A token and its secret. With no scope named, it has all that the user can give."""
    names = names or [scope.name for scope in scopes.offered_to(user)]
    return operations.issue(user, uuid.uuid4().hex, names, days=days, now=timezone.now())


def file(name, content):
    return SimpleUploadedFile(name, content if isinstance(content, bytes) else content.encode())


class Api:
    def __init__(self, user, *names):
        self.token, self.secret = issue(user, *names)
        self.client = Client(enforce_csrf_checks=True, headers={"Authorization": f"Bearer {self.secret}"})

    def get(self, path, **query):
        return self.client.get(f"/api/v1/{path}", query)

    def send(self, path, body=None, *, key=None, method="post", multipart=False):
        how = {} if multipart else {"content_type": "application/json"}
        headers = {"Idempotency-Key": uuid.uuid4().hex if key is None else key}
        return getattr(self.client, method)(f"/api/v1/{path}", {} if body is None else body, headers=headers, **how)

    def read(self, path, **query):
        return _good(self.get(path, **query))

    def rows(self, path, **query):
        return self.read(path, **query)["results"]

    def write(self, *arguments, **options):
        return _good(self.send(*arguments, **options))

    def fails(self, status, *arguments, **options):
        """A write's error, in words."""
        response = self.send(*arguments, **options)
        assert response.status_code == status, response.content
        return response.json()["detail"]


def _good(response):
    assert response.status_code < 300, response.content
    return response.json()
