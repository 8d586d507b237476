import pytest

from portal.accounts.models import Account
from programs.applications.models import Application
from tests.support.data import load, proposed, settle
from tests.support.joining import link_account, sign_up

pytestmark = pytest.mark.browser
DIAGRAM = {"name": "diagram.pdf", "mimeType": "application/pdf", "buffer": b"%PDF-1.4 a drawing"}
AGREEMENTS = ("Interconnection agreement", "REC purchase contract")


@pytest.fixture
def utility(transactional_db, time_machine):
    # Cookies expire by the browser's clock, so the story is set ahead of it.
    time_machine.move_to("2090-03-01 18:00Z")
    load(
        "accounts",
        """
        account,name,class,state,email,address,city
        1001,Test Home,residential,NM,home@test.example,1 Test Road,Testville
        9001,Test Leasing,third-party,NM,leasing@test.example,,
        """,
    )
    load("meters", "meter,account\nS-1,1001")
    load(
        "reads",
        "meter,start,end,delivered_kwh,received_kwh\nS-1,2089-03-01,2089-08-31,5000,0\nS-1,2089-09-01,2090-02-28,5000,0",
    )
    load("average-prices", "location,year,price\nHUB,2089,30")


def start_applying(visit, look):
    customer = visit()
    customer.page.set_viewport_size({"width": 360, "height": 740})
    customer.page.goto("/")
    customer.sees("$0.13 per kWh")
    look(customer, "catalogue")
    customer.follow("Solar*Rewards")
    customer.fill("Size, in kW", "8")
    customer.press("Update the estimate")
    customer.sees("$1,768")
    look(customer, "solar")
    customer.follow("Start an application")
    sign_up(customer, "me@test.example")
    link_account(customer, Account.objects.get(number="1001"))
    customer.press("Start")
    look(customer, "step-system")
    return customer


def describe_the_site(customer):
    customer.sees("10,000 kWh")
    customer.fill("Main breaker", "200")
    customer.page.get_by_label("I own or lease").check()
    customer.press("Continue")


def sign_both(visitor, url, look=lambda *_: None):
    for title in AGREEMENTS:
        visitor.page.goto(url)
        visitor.follow(f"Read and sign {title}")
        visitor.fill("Your full name", "Test Signer")
        visitor.page.get_by_label("I have read this agreement").check()
        look(visitor, "agreement")
        visitor.press("Sign")
        visitor.sees(f"Signed: {title}")


def review_and_approve(office):
    office.page.goto("/")
    office.follow("Record the engineering review")
    office.follow("Record the engineering review")
    office.page.get_by_label("service entrance").check()
    office.page.get_by_label("distribution system").check()
    office.press("Record the engineering review")
    office.follow("Approve")
    office.sees("locks $0.13 per kWh for 12 years")
    office.press("Approve")
    office.sees("Approved at $0.13")


def switch_on_and_settle(office, url, time_machine):
    sign_both(office, url)
    office.follow("Record the meters")
    office.fill("Production meter", "P-1")
    office.press("Record the meters")
    office.follow("Put in service")
    office.press("Put in service")
    office.sees("In service from Mar 1, 2090")
    time_machine.move_to("2090-04-10 18:00Z")
    load(
        "reads",
        "meter,start,end,delivered_kwh,received_kwh\nS-1,2090-03-01,2090-03-31,300,700\nP-1,2090-03-01,2090-03-31,0,1000",
    )
    return proposed(settle("2090-03"))


def test_a_homeowner_goes_from_the_front_page_to_a_first_payment(utility, visit, staff, time_machine):
    def look(visitor, name):
        visitor.inspect(name)
        visitor.page.set_viewport_size({"width": 360, "height": 740})

    customer = start_applying(visit, look)
    customer.press("Continue")
    look(customer, "step-site")
    describe_the_site(customer)
    customer.sees("A system of up to 7.05 kW would meet this rule")
    look(customer, "step-site-refused")
    customer.follow("Back")
    customer.fill("Size, in kW", "7")
    customer.press("Continue")
    customer.follow("Finish later")
    customer.follow("Finish your application")
    describe_the_site(customer)
    look(customer, "step-installer")
    customer.press("Continue")
    customer.sees("$0.13", "Tier 1", "$1,547")
    look(customer, "review")
    customer.page.get_by_role("button", name="Submit application").dblclick()
    customer.sees("A place in tier 1 is reserved", "Apr 1, 2090")
    look(customer, "submitted")
    application = Application.objects.get()
    url = application.get_absolute_url()
    assert application.entries.count() == 1
    customer.follow("Add the one-line diagram")
    customer.page.get_by_label("File").set_input_files(DIAGRAM)
    customer.press("Upload")
    customer.sees("One-line diagram added")

    office = visit(staff)
    office.page.goto(url)
    office.follow("Request changes")
    office.fill("What must change?", "Name your installer.")
    office.press("Request changes")
    office.sees("Changes requested")
    customer.reload()
    look(customer, "changes")
    customer.follow("Make the changes")
    for heading in ("Who will own it?", "Main breaker"):
        customer.sees(heading)
        customer.press("Continue")
    customer.fill("Installer", "Test Solar")
    customer.press("Continue")
    customer.fill("What did you change?", "Named the installer.")
    customer.press("Send changes")
    customer.sees("Changes sent")

    review_and_approve(office)
    office.inspect("approved-office")
    sign_both(customer, url, look)
    assert switch_on_and_settle(office, url, time_machine) == {"1001": "130.00"}
    customer = visit().sign_in("me@test.example")
    customer.page.goto(url)
    customer.follow("See the enrollment")
    customer.sees("1,000", "$130.00", "$12.00", "11 years, 10 months")
    customer.inspect("in-service")
    office = visit(staff)
    for name, path in (("board", ""), ("tier", "tiers/solar-small/1/"), ("recs", "recs/"), ("rounds", "rounds/")):
        office.page.goto(f"/office/solar/{path}")
        office.inspect(name)


def test_a_leased_system_pays_its_owner(utility, visit, staff, time_machine):
    customer = start_applying(visit, lambda *_: None)
    customer.fill("Size, in kW", "6")
    customer.page.get_by_label("A company will own it").check()
    customer.press("Continue")
    customer.page.get_by_label("The company that will own it").select_option(label="Test Leasing")
    customer.press("Continue")
    describe_the_site(customer)
    customer.page.get_by_label("One-line diagram").set_input_files(DIAGRAM)
    customer.press("Continue")
    customer.sees("Paid to Test Leasing")
    customer.press("Submit application")
    customer.sees("third-party owned", "is reserved")
    url, office = Application.objects.get().get_absolute_url(), visit(staff)
    review_and_approve(office)
    sign_both(customer, url)

    owner = visit()
    sign_up(owner, "owner@test.example")
    link_account(owner, Account.objects.get(number="9001"))
    owner.page.goto("/")
    owner.sees("Sign: Interconnection agreement")
    sign_both(owner, url)
    assert switch_on_and_settle(office, url, time_machine) == {"9001": "130.00"}
    owner = visit().sign_in("owner@test.example")
    owner.follow("See the portfolio")
    owner.sees("Test Home", "$130.00")
    owner.inspect("portfolio")
