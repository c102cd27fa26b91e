"""Why a document or a letter has not gone. A cause is stored in English, and a server's own words may follow it."""

import polars as pl

from taryfa.flows.messages import Language, message

NO_NAME = message("the buyer has no name: give one in master/customers.csv, and reissue the document")
NO_ADDRESS = message("the customer has no address for it in master/customers.csv")
NO_NUMBER = message("it has no KSeF number yet")
UNFIT = message("it is kept back, since its file is unfit for KSeF")
NOT_TRIED = message("sending was stopped before its turn")
MAY_HAVE_GONE = message("sending was stopped, and it may have gone")
NO_CONNECTION = message("could not connect or log in to the mail server")
NO_ANSWER = message("the connection to the mail server broke")
NOT_NOW = message("the mail server will not take it for now")
NEVER = message("the mail server refused it")
CAUSES = (NO_NAME, NO_ADDRESS, NO_NUMBER, UNFIT, NOT_TRIED, MAY_HAVE_GONE, NO_CONNECTION, NO_ANSWER, NOT_NOW, NEVER)


def say_why(language: Language) -> pl.Expr:
    return pl.col("why").str.replace_many({cause: language.say(cause) for cause in CAUSES})
