"""Believable, repeatable made-up series. They leave here as text, as a real file's figures would."""

import zlib
from functools import cache

import numpy as np

from portal.calendar import MARKET_CLOCK, Days

MINUTES_A_DAY = 1440


def noise(*seed: object) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(repr(seed).encode()))


def starts(days: Days, minutes: int) -> np.ndarray:
    return np.arange(*days.minutes(MARKET_CLOCK), minutes)


def _solar_hour(times: np.ndarray) -> np.ndarray:
    return (times / 60 - 6.9) % 24


def _summer(times: np.ndarray) -> np.ndarray:
    """1 at midsummer and -1 at midwinter."""
    return np.cos(2 * np.pi * (times / MINUTES_A_DAY % 365.25 - 172) / 365.25)


def _weather(times: np.ndarray, name: str, every: int) -> np.ndarray:
    """From 0 to 1, drifting between random values `every` minutes apart, and the same for a time whenever asked."""
    knots = np.arange(times[0] // every, times[-1] // every + 2)
    return np.interp(times / every, knots, [_knot(name, knot) for knot in knots.tolist()])


@cache
def _knot(name: str, number: int) -> float:
    return noise(name, number).random()


def sun(times: np.ndarray) -> np.ndarray:
    """Output as a share of nameplate."""
    arc = np.cos(np.clip((_solar_hour(times) - 12) / (6 + 1.1 * _summer(times)), -1, 1) * np.pi / 2)
    return arc**1.4 * (0.78 + 0.07 * _summer(times)) * (1 - 0.7 * _weather(times, "cloud", 900) ** 3)


def wind(times: np.ndarray) -> np.ndarray:
    night = 0.08 * np.cos(2 * np.pi * (_solar_hour(times) - 1) / 24)
    return np.clip(_weather(times, "front", 1300) ** 1.3 + night + 0.16 * (_weather(times, "gust", 180) - 0.5), 0, 0.97)


def price(times: np.ndarray, location: str, volatile: bool) -> np.ndarray:
    """Dollars per MWh: dear in the evening, cheap or negative when it blows."""
    hour = _solar_hour(times)
    shape = 34 + 22 * np.exp(-(((hour - 18) / 2.2) ** 2)) + 8 * np.exp(-(((hour - 7) / 1.5) ** 2)) + 5 * _summer(times)
    level = shape - (44 if "WIND" in location else 26) * wind(times) ** 1.5
    if not volatile:
        return level
    random = noise(location, int(times[0]))
    return (
        level
        + random.normal(0, 3.5, len(times))
        + (random.random(len(times)) < 0.003) * random.gamma(2, 70, len(times))
    )


def produced_kwh(days: Days, kw: float, technology: str) -> float:
    return kw * float(sun(starts(days, 60)).sum() if technology == "solar" else 0.62 * 24 * len(days))


def used_kwh(days: Days, yearly_kwh: float, name: str) -> float:
    season = 1 + 0.3 * float(_summer(starts(days, MINUTES_A_DAY) - 25 * MINUTES_A_DAY).mean())
    return yearly_kwh * len(days) / 365 * season * noise(name, days.start).uniform(0.92, 1.08)
