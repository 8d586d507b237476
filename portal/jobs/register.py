from portal.jobs import tasks  # noqa: F401  (declares the Celery tasks)
