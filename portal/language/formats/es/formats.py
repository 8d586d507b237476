"""Spanish in the United States writes numbers as the bill does, and dates are typed the same way in both languages."""

from django.conf.locale.en.formats import (  # type: ignore[import-untyped]  # noqa: F401
    DATE_INPUT_FORMATS,
    DATETIME_INPUT_FORMATS,
    DECIMAL_SEPARATOR,
    NUMBER_GROUPING,
    THOUSAND_SEPARATOR,
)
