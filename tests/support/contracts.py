"""One-line set-up of a contract with its account and meters."""

from tests.support.data import load

SOLAR = {"program": "solar-small", "start": "2020-01-01", "capacity_kw": "6", "rate": "0.10", "location": "HUB"}
QF = {"program": "qf-tx", "start": "2020-01-01", "capacity_kw": "2000", "registration": "forced", "location": "HUB"}


def table(*rows):
    columns = list(dict.fromkeys(name for row in rows for name in row))
    return "\n".join(",".join(map(str, row)) for row in [columns, *([row.get(c, "") for c in columns] for row in rows)])


def premises(name, state="NM", retail="yes"):
    """Account A-name with sales meter S-name and production meter P-name."""
    load("accounts", f"account,name,class,state,retail\nA-{name},Test {name},commercial,{state},{retail}")
    load("meters", f"meter,account\nS-{name},A-{name}\nP-{name},A-{name}")


def solar_row(name="ROOF", **terms):
    own = {"enrollment": name, "account": f"A-{name}", "meter": f"S-{name}", "production_meter": f"P-{name}"}
    return {**own, **SOLAR, **terms}


def qf_row(name="PLANT", **terms):
    return {"enrollment": name, "account": f"A-{name}", "meter": f"S-{name}", **QF, **terms}


def solar(name="ROOF", **terms):
    premises(name)
    load("enrollments", table(solar_row(name, **terms)))


def qf(name="PLANT", retail="no", **terms):
    premises(name, "NM" if terms.get("program") == "qf-nm" else "TX", retail)
    load("enrollments", table(qf_row(name, **terms)))


def solar_reads(start, end, produced, taken=0, sent=0, name="ROOF"):
    rows = f"P-{name},{start},{end},0,{produced}\nS-{name},{start},{end},{taken},{sent}"
    load("reads", f"meter,start,end,delivered_kwh,received_kwh\n{rows}")


def average_price(year, price):
    load("average-prices", f"location,year,price\nHUB,{year},{price}")
