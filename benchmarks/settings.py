"""The product's settings. The made-up staff have no phone for a second factor."""

from portal.settings import *  # noqa: F403

OFFICE_NEEDS_SECOND_FACTOR = False
