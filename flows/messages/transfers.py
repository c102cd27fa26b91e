"""Why a transfer waits, by its code, and the grounds on which a customer is its candidate."""

from taryfa.flows.messages import message

WHY = {
    "no_clue": message("nothing in it tells whose it is"),
    "several_customers": message("its account and its title point to several customers: {fact}"),
    "payer_of_several": message("its title names no document, and this payer has paid for several customers: {fact}"),
    "collective": message("its title is the collective identifier {fact}; look its invoices up in KSeF"),
    "currency": message("it is in {fact}; assign it with the amount in złoty that it pays"),
    "paid_out": message("it was paid out, and may be a refund to a customer"),
    "typed_already": message(
        "payments.csv has {fact} with the same customer, day and amount; if it is this, ignore it"
    ),
    "possibly_typed": message("payments.csv has {fact}, which differs only in its day; if it is this, ignore it"),
    "possible_duplicate": message(
        "another format's statement has {fact}, which differs only in its day; if it is this, ignore it"
    ),
    "parts": message("its assigned parts, {fact} zł, do not make up its amount; one part may take the rest"),
}
GROUNDS = {
    "name": message("the customer's name"),
    "title": message("the title, or the account that it went to"),
    "payer": message("this payer has paid for the customer"),
    "address": message("the customer's address"),
    "amount": message("an open amount"),
    "number": message("a number with one slip"),
}
