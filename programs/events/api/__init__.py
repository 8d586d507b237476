from programs.events.api import answers, calls  # noqa: F401  (declare the endpoints)
