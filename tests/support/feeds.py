"""Small Green Button feeds, zips and workbooks."""

import io
import zipfile

import openpyxl

from tests.support.data import export

JULY_1 = 1719813600  # Midnight in New Mexico, 2024.


def _entry(address, content, *related):
    links = [("self", address), ("up", address.rpartition("/")[0]), *(("related", other) for other in related)]
    tags = "".join(f'<link rel="{rel}" href="{href}"/>' for rel, href in links)
    return f"<entry>{tags}<content>{content}</content></entry>\n"


def channel(*values, seconds=3600, start=JULY_1, extra="", **kind):
    readings = "".join(
        f"\n<IntervalReading>{extra}<timePeriod><duration>{seconds}</duration><start>{start + seconds * n}</start>"
        f"</timePeriod><value>{value}</value></IntervalReading>"
        for n, value in enumerate(values)
    )
    fields = {"commodity": 1, "accumulationBehaviour": 4, "flowDirection": 1, "uom": 72, **kind}
    return readings, "".join(f"<{tag}>{value}</{tag}>" for tag, value in fields.items() if value is not None)


def point(name, *channels, service=0):
    address = f"Customer/9/UsagePoint/{name}"
    category = f"<UsagePoint><ServiceCategory><kind>{service}</kind></ServiceCategory></UsagePoint>"
    text = _entry(address, category, f"{address}/MeterReading")
    for n, (readings, kind) in enumerate(channels):
        series = f"{address}/MeterReading/{n}"
        text += _entry(f"{series}/IntervalBlock/1", f"<IntervalBlock>{readings}</IntervalBlock>")
        text += _entry(series, "<MeterReading/>", f"{series}/IntervalBlock", f"ReadingType/{name}-{n}")
        text += _entry(f"ReadingType/{name}-{n}", f"<ReadingType>{kind}</ReadingType>")
    return text


def feed(*points):
    return f'<?xml version="1.0"?>\n<feed xmlns="http://www.w3.org/2005/Atom">\n{"".join(points)}</feed>'


def zipped(files):
    with zipfile.ZipFile(target := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return target.getvalue()


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(target := io.BytesIO())
    return target.getvalue()


def intervals(meter="S-M"):
    """Each stored interval as `MM-DD HH:MM±HH minutes delivered/received`."""
    return [
        f"{row['start'][5:10]} {row['start'][11:16]}{row['start'][19:22]} {row['minutes']} "
        f"{row['delivered_kwh']}/{row['received_kwh']}{' estimated' if row['estimated'] else ''}"
        for row in export("intervals", "--meter", meter)
    ]
