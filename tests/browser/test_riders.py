import pytest
from django.utils import timezone

from portal.calendar import Month
from tests.support import fuel_clause
from tests.support.data import settle
from tests.support.people import customer_of
from tests.support.riders import account, bills, factors

pytestmark = pytest.mark.browser


def test_a_large_customer_gets_the_exemption(transactional_db, visit, staff):
    month = Month.of(timezone.localdate()) - 1
    account("MINE", rps_capped="yes"), factors("0.02", month), bills(f"MINE,{month},1000000,50000")
    customer, office = visit(customer_of("MINE")), visit(staff)
    customer.follow("Exemption and credits")
    customer.follow("Apply for the exemption")
    customer.fill("What you have done", "An audit found nothing left to do.")
    customer.press("Send the request")
    customer.sees("Being reviewed")

    office.reload()
    office.follow("Decide a request from Test MINE")
    office.follow("Approve")
    office.fill("First bill", str(month))
    office.fill("Reason", "The audit is sound.")
    office.press("Approve")
    office.sees("Last bill", (month + 23).name)
    office.inspect("riders-request")
    office.follow("Riders and charges")
    office.inspect("riders-office")

    settle(str(month))
    customer.follow("Bill riders")
    customer.sees("Ends on", "less 70% for your exemption", "$1,450.77 of the $99,000.00 cap", "$665.91 of the $75,000")
    customer.inspect("riders-account")
    customer.page.goto("/statements/")
    customer.follow(month.name)
    customer.sees("This pays for energy efficiency programs: 3.267% of your $73,989.47 in electric charges")


def test_staff_post_a_charge_from_the_catalogue(transactional_db, visit, staff):
    holder = account("SHOP")
    office = visit(staff)
    office.page.goto(holder.get_absolute_url())
    office.follow("Post a charge")
    office.inspect("charges-catalogue")
    office.follow("Restoration of tampered service")
    office.fill("Date of the service", "2024-03-09")
    office.fill("Time of the work", "10:00")
    office.fill("Cost of damage", "$1,030.50")
    office.fill("Reason", "Work order 12.")
    office.press("Work out the charge")
    office.sees("$225.00 for work outside business hours", "Nothing is posted yet")
    office.inspect("charges-quote")
    office.press("Post $1,255.50")
    office.sees("The charge is posted", "−$1,255.50")
    office.follow("Refund")
    office.fill("Reason", "It was another meter.")
    office.press("Refund $1,255.50")
    office.sees("Refunded", "It was another meter.")


def test_an_analyst_files_a_quarterly_reset(transactional_db, visit, staff):
    fuel_clause.through_july(staff)
    office = visit(staff)
    office.follow("Riders and charges")
    office.follow("PNM fuel clause")
    office.inspect("clause-index")
    office.follow("Prepare October 2023")
    office.fill("Source of the figures", "The rates file.")
    office.press("Work out the factors")
    office.sees("is deferred to the next reset", "5% × $75.00", "$0.01888")
    office.inspect("clause-reset")
    office.fill("Reference", "Advice notice 1.")
    office.press("File this version")
    office.sees("Fuel factors from October 2023, version 1", "Frozen by Test staff")
    with office.page.expect_download() as download:
        office.follow("Download xlsx")
    assert download.value.suggested_filename == "fuel-factors-2023-10-version-1.xlsx"
