from programs.applications.api import following, writing  # noqa: F401  (declare the endpoints)
