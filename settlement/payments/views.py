from django.http.response import HttpResponseBase

from portal.accounts.access import OFFICE, SignedInRequest, allow
from portal.ui.lists import list_page
from settlement.payments.models import Payment
from settlement.payments.tables import PaymentFilter, PaymentTable


@allow(OFFICE)
def index(request: SignedInRequest) -> HttpResponseBase:
    payments = Payment.objects.select_related("payee").order_by("-id")
    empty = "No payment has been proposed yet. A run proposes them from what it posts."
    return list_page(request, "Payments", payments, PaymentTable, PaymentFilter, empty=empty)
