"""Peak memory and processor time of `import_data` for each kind of record, start-up included.

This is `python -m benchmarks memory`. For other sizes, on SQLite: python benchmarks/import_memory.py [ROWS ...]
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from pathlib import Path

MANAGE = Path(__file__).parent.parent / "manage.py"
HOURS_A_FACILITY = 2000


def hour(n: int) -> str:
    return f"{datetime.fromisoformat('2024-01-01T00:00Z') + timedelta(hours=n):%Y-%m-%dT%H:%MZ}"


def enrollment(n: int) -> str:
    start = f"{2015 + n % 8}-{1 + n % 12:02}-01"
    if n % HOURS_A_FACILITY == 0:
        return f"E{n},A{n},qf-tx,{start},M{n},,2000,,HUB,company"
    if n % 2:
        return f"E{n},A{n},smart-thermostat,{start},,,,,,"
    return f"E{n},A{n},solar-small,{start},M{n},M{n + 1},6.{n % 100},0.08,HUB,"


def facility_hour(n: int) -> str:
    return f"E{n - n % HOURS_A_FACILITY},{hour(n % HOURS_A_FACILITY)}"


# Each kind's header and its nth row, in the order that they depend on each other.
FILES: dict[str, tuple[str, Callable[[int], str]]] = {
    "accounts": ("account,name,class,state", lambda n: f"A{n},Made-up home {n},residential,NM"),
    "meters": ("meter,account", lambda n: f"M{n},A{n}"),
    "enrollments": (
        "enrollment,account,program,start,meter,production_meter,capacity_kw,rate,location,registration",
        enrollment,
    ),
    "reads": ("meter,start,end,delivered_kwh,received_kwh", lambda n: f"M{n},2024-03-01,2024-03-31,{n}.5,{n % 900}"),
    "bills": ("account,month,kwh,base_charges", lambda n: f"A{n},2024-03,{n % 2000},{n % 300}.{n % 100:02}"),
    "schedules": ("enrollment,start,mwh,submitted_at", lambda n: f"{facility_hour(n)},1.{n},{hour(-48)}"),
    "market-charges": ("enrollment,start,charge,amount", lambda n: f"{facility_hour(n)},RNU,{n}.25"),
}


def measured(*arguments: str, folder: str, database_url: str = "") -> tuple[int, float]:
    environment = {**os.environ, "RIDERBOOK_DATA_DIR": folder, "DATABASE_URL": database_url, "REDIS_URL": ""}
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen([sys.executable, MANAGE, *arguments], env=environment, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            output.seek(0)
            sys.exit(output.read(2000))
    return usage.ru_maxrss // 1024, usage.ru_utime + usage.ru_stime


def each_kind(rows: int, folder: str, database_url: str = "") -> Iterator[tuple[str, int, float]]:
    """Import a file of each kind into an empty installation, and give its megabytes and seconds."""
    for kind, (header, row) in FILES.items():
        with (path := Path(folder, f"{kind}.csv")).open("w") as file:
            file.write(f"{header}\n")
            file.writelines(f"{row(n)}\n" for n in range(rows))
        yield kind, *measured("import_data", kind, str(path), folder=folder, database_url=database_url)


def main(sizes: list[int]) -> None:
    for rows in sizes:
        with tempfile.TemporaryDirectory() as folder:
            measured("migrate", folder=folder)
            for kind, megabytes, seconds in each_kind(rows, folder):
                print(f"{kind}: {rows:,} rows, {megabytes} MB, {seconds:.1f} s", flush=True)  # noqa: T201


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [25_000, 100_000])
