from django import forms

from portal.ui.forms import DayField, ReasonField
from settlement.ledger.forms import AmountField, TokenField


class ReceiptForm(forms.Form):
    token = TokenField()
    amount = AmountField()
    received_on = DayField()
    reference = forms.CharField(max_length=60, help_text="The check or transfer number. The payee sees it.")
    overpaid = forms.BooleanField(label="They paid more than they owe: return the rest with a payment", required=False)


class WriteOffForm(forms.Form):
    amount = AmountField()
    reason = ReasonField()
