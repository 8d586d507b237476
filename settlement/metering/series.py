"""A meter's intervals as arrays: times in epoch minutes, energy in millionths of a kWh."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from settlement.arrays import stretches

PLACES = 6
MICRO = 10**PLACES
NO_READING = -1
DELIVERED, RECEIVED = CHANNELS = ("delivered", "received")
LONGEST_MINUTES = 25 * 60

# Intervals of one length, end to end: (first start, minutes each, count).
Stretch = tuple[int, int, int]


@dataclass
class Intervals:
    """In order of time and never overlapping. A channel that has no reading at all may be left out."""

    stretches: list[Stretch]
    channels: dict[str, np.ndarray]

    @classmethod
    def of(cls, starts: np.ndarray, minutes: np.ndarray, channels: dict[str, np.ndarray]) -> "Intervals":
        if not len(starts):
            return cls([], {})
        breaks = (starts[1:] != starts[:-1] + minutes[:-1]) | (minutes[1:] != minutes[:-1])
        firsts = np.flatnonzero(np.concatenate([[True], breaks]))
        counts = np.diff(firsts, append=len(starts))
        return cls(list(zip(starts[firsts].tolist(), minutes[firsts].tolist(), counts.tolist(), strict=True)), channels)

    @classmethod
    def joined(cls, parts: Sequence["Intervals"]) -> "Intervals":
        if len(parts) == 1:
            return parts[0]
        names = {name for part in parts for name in part.channels}
        channels = {name: np.concatenate([part.channel(name) for part in parts]) for name in names}
        return cls([stretch for part in parts for stretch in part.stretches], channels)

    @classmethod
    def unpack(cls, layout: bytes, **packed: bytes) -> "Intervals":
        intervals = cls([tuple(stretch) for stretch in np.frombuffer(layout, "<i4").reshape(-1, 3).tolist()], {})
        for name, data in packed.items():
            if len(data):
                intervals.channels[name] = np.frombuffer(data, f"<i{len(data) // len(intervals)}")
        return intervals

    def pack(self) -> dict[str, bytes]:
        """Little-endian integers: four bytes each where the values fit, else eight."""
        packed = {"layout": np.array(self.stretches, "<i4").tobytes()}
        for name in CHANNELS:
            values = self.channel(name)
            largest = values.max(initial=NO_READING)
            packed[name] = b"" if largest < 0 else values.astype("<i4" if largest < 2**31 else "<i8").tobytes()
        return packed

    def __len__(self) -> int:
        return sum(count for *_, count in self.stretches)

    @cached_property
    def starts(self) -> np.ndarray:
        parts = [start + minutes * np.arange(count) for start, minutes, count in self.stretches]
        return np.concatenate(parts) if parts else np.zeros(0, np.int64)

    @cached_property
    def minutes(self) -> np.ndarray:
        table = np.array(self.stretches, np.int64).reshape(-1, 3)
        return np.repeat(table[:, 1], table[:, 2])

    def channel(self, name: str) -> np.ndarray:
        return self.channels[name] if name in self.channels else np.full(len(self), NO_READING)

    def take(self, which: np.ndarray | slice) -> "Intervals":
        channels = {name: values[which] for name, values in self.channels.items()}
        return Intervals.of(self.starts[which], self.minutes[which], channels)

    def within(self, start: int, stop: int) -> "Intervals":
        """The intervals that lie wholly inside a span."""
        kept, first, position = [], None, 0
        for begins, minutes, count in self.stretches:
            low, high = max(0, -((begins - start) // minutes)), min(count, (stop - begins) // minutes)
            if low < high:
                first = position + low if first is None else first
                kept.append((begins + low * minutes, minutes, high - low))
            position += count
        window = slice(first or 0, (first or 0) + sum(count for *_, count in kept))
        return Intervals(kept, {name: values[window] for name, values in self.channels.items()})

    def each_stretch(self, name: str) -> Iterator[tuple[int, int, np.ndarray]]:
        """Each stretch's first start, minutes and readings."""
        values, position = self.channel(name), 0
        for start, minutes, count in self.stretches:
            yield start, minutes, values[position : position + count]
            position += count

    def gaps(self, name: str, start: int, stop: int) -> list[tuple[int, int]]:
        """The parts of a span that have no reading on a channel. Call it on `within(start, stop)`."""
        gaps, reached = [], start
        for begins, minutes, values in self.each_stretch(name):
            for low, high in [(0, len(values))] if values.min() >= 0 else stretches(values >= 0):
                if begins + low * minutes > reached:
                    gaps.append((reached, begins + low * minutes))
                reached = begins + high * minutes
        return [*gaps, (reached, stop)] if reached < stop else gaps
