"""The equipment and location data that the tariffs ask of wind and solar facilities."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, cast

from django import forms

from portal.language import say
from portal.money import number

FILING = ("wind", "solar")
_POINT = re.compile(r"([-+]?[0-9]{1,3}(?:\.[0-9]{1,15})?)[,; ]+([-+]?[0-9]{1,3}(?:\.[0-9]{1,15})?)")
_BASIC = ("manufacturer", "model", "center")
_WIND = ("turbines", "turbine_kw", "hub_height", "rotor_diameter", "coldest", "hottest", "towers")
_FIELDS = {
    ("wind", False): (*_BASIC, *_WIND, "live_data"),
    ("wind", True): (*_BASIC, "year", *_WIND, "instruments", "live_data"),
    ("solar", False): (*_BASIC, "inverters", "live_data"),
    ("solar", True): (*_BASIC, "year", "inverters", "arrays", "towers", "instruments", "live_data"),
}
_LIVE = {
    "wind": say(
        "That is each turbine's output and availability, and the air's density, temperature and pressure, and the wind."
    ),
    "solar": say(
        "That is each inverter's output and availability, direct and global irradiance, temperature, pressure "
        "and wind, at least once a minute."
    ),
}


class PointsField(forms.CharField):
    """Latitude and longitude, a pair on each line."""

    def __init__(self, label: str, *, many: bool = True) -> None:
        help_text = say("Latitude, then longitude, as in 34.40, -103.20.")
        if many:
            help_text += " " + say("One on each line.")
        widget = forms.Textarea({"rows": 2}) if many else None
        super().__init__(label=label, help_text=help_text, widget=widget, max_length=20_000 if many else 60)

    def clean(self, value: Any) -> str:
        points = []
        for line in filter(None, map(str.strip, super().clean(value).replace("−", "-").splitlines())):
            if not (match := _POINT.fullmatch(line)):
                raise forms.ValidationError(
                    say("“{line}” is not a latitude and a longitude in degrees.", line=line[:40])
                )
            if not (0 < Decimal(match[1]) <= 90 and -180 <= Decimal(match[2]) < 0):
                raise forms.ValidationError(
                    say("“{line}” is not in North America. The longitude is second, and negative.", line=line)
                )
            points.append(f"{match[1]}, {match[2]}")
        return "\n".join(points)


def _measure(label: str, least: int, most: int) -> forms.DecimalField:
    return forms.DecimalField(label=label, min_value=least, max_value=most, decimal_places=3)


class EquipmentFields(forms.Form):
    manufacturer = forms.CharField(
        label=say("Manufacturer"),
        max_length=200,
        help_text=say("Of the turbines or panels. List all if there are several."),
    )
    model = forms.CharField(label=say("Model"), max_length=200, help_text=say("With any prefix and suffix."))
    year = forms.IntegerField(label=say("Model year"), min_value=1970, max_value=2199)
    turbines = forms.IntegerField(label=say("Number of turbines"), min_value=1, max_value=10_000)
    turbine_kw = _measure(say("Nameplate of each turbine, kW"), 0, 100_000)
    hub_height = _measure(say("Hub height above ground, meters"), 1, 400)
    rotor_diameter = _measure(say("Rotor diameter, meters"), 0, 400)
    coldest = _measure(say("Lowest operating temperature, °C"), -80, 80)
    hottest = _measure(say("Highest operating temperature, °C"), -80, 80)
    inverters = forms.CharField(label=say("Inverters"), max_length=500, help_text=say("Their maker, model and number."))
    instruments = forms.CharField(
        label=say("Weather instruments"), max_length=500, help_text=say("Maker, model and year.")
    )
    center = PointsField(say("Center of the facility"), many=False)
    arrays = PointsField(say("Center of each inverter's panels"))
    towers = PointsField(say("Each weather tower or nacelle anemometer"))
    live_data = forms.BooleanField(label=say("Will supply operating and weather data"))

    def fit(self, technology: str, *, in_texas: bool, in_full: bool) -> None:
        for name in set(EquipmentFields.base_fields) - set(_FIELDS[technology, in_texas] if in_full else _BASIC):
            del self.fields[name]
        if live := self.fields.get("live_data"):
            live.label = say("We will supply operating and weather data, live and from the past")
            live.help_text = _LIVE[technology] if in_texas else ""

    def clean(self) -> dict[str, Any]:
        coldest, hottest = self.cleaned_data.get("coldest"), self.cleaned_data.get("hottest")
        if coldest is not None and hottest is not None and hottest <= coldest:
            self.add_error("hottest", say("This must be above the lowest temperature."))
        return self.cleaned_data


def filed(answers: Mapping[str, Any], technology: str, *, in_texas: bool, in_full: bool) -> dict[str, Any] | None:
    """The answers that belong to this facility's filing, as they are stored."""
    if technology not in FILING:
        return None
    names = _FIELDS[technology, in_texas] if in_full else _BASIC
    return {name: f"{v:f}" if isinstance(v := answers.get(name), Decimal) else v for name in names}


def facts(equipment: Mapping[str, Any] | None) -> list[tuple[str, str]]:
    return [
        (cast(str, field.label), _shown(field, value))
        for name, field in EquipmentFields.base_fields.items()
        if (value := (equipment or {}).get(name)) is not None
    ]


def _shown(field: forms.Field, value: Any) -> str:
    if isinstance(field, forms.DecimalField):
        return number(Decimal(value))
    return say("Yes") if value is True else str(value).replace("\n", "; ")
