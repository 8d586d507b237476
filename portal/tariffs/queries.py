from collections.abc import Iterable
from datetime import date

from portal.tariffs.models import ParameterVersion
from portal.tariffs.values import Tariff, Version


def tariffs_on(codes: Iterable[str], day: date) -> dict[str, Tariff]:
    versions: dict[str, list[Version]] = {code: [] for code in codes}
    rows = ParameterVersion.objects.filter(tariff__in=list(versions))
    for code, pk, name, effective_from, value in rows.values_list("tariff", "id", "name", "effective_from", "value"):
        versions[code].append(Version(pk, name, effective_from, value))
    return {code: Tariff(code, own, day) for code, own in versions.items()}


def tariff_on(code: str, day: date) -> Tariff:
    return tariffs_on([code], day)[code]
