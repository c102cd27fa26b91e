"""Holds, put into words. The engine gives only a code and its facts."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from taryfa.flows.messages import ENGLISH, Language, message
from taryfa.tariff_tables.catalog.causes import TARIFF_WORDS, Particulars, Words
from taryfa.transforms.schemas.rating import Held

MOST_TOLD = 3  # causes of one period
DECIMALS = ("rate", "value", "most", "index", "multiplier")  # the facts that are told without their trailing zeros
DAYS = ("day", "first_day", "last_day", "period_start", "supplied_from", "since", "until", "start", "dates")
ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")  # `start` has an hour after it, and `dates` has several


class Finding(NamedTuple):
    code: str
    facts: Particulars


Teller = Callable[[Sequence[Finding]], str]  # all of a period's causes, as one reason


def _missing_readings(facts: Particulars) -> str:
    if facts["first_day"] == facts["last_day"]:
        return message("readings are missing: {length} on {first_day}")
    return message("readings are missing: {length} between {first_day} and {last_day}")


def _send_readings(facts: Particulars) -> str:
    if facts["is_estimation_on"]:
        return message("ingest them, nothing could be estimated")
    return message("ingest them, or turn [estimation] on in taryfa.toml")


def _missing_price(facts: Particulars) -> str:
    if "series" in facts:
        return message("no market price in the series {series} for {start}")
    return message("no market price for {start}")


ENGINE_WORDS: dict[str, Words] = {
    "contracts_overlap": Words(
        message("contracts overlap from {day}: {file}, lines {line} and {later_line}"),
        message("end the earlier row on the day before"),
        "; ",
    ),
    "wrong_side": Words(
        message("{tariff} is a {side} tariff"), message("name it under {side}_tariff in master/contracts.csv")
    ),
    "mixed_commodities": Words(message("one tariff is for gas and the other for electricity")),
    "no_contracted_power": Words(
        message("{tariff} charges group {group} by contracted_power_kw"), message("fill it in {file}, line {line}")
    ),
    "no_agreed_use": Words(
        message("a point with no meter needs contracted_power_kw and hours_per_month"), message("{file}, line {line}")
    ),
    "zones_without_meter": Words(message("group {group} has zones, which a point with no meter cannot tell")),
    "two_own_prices": Words(
        message("master/prices.csv has two {component} prices for zone {zone} at once"),
        message("end one of them"),
        "; ",
    ),
    "own_price_in_wrong_zone": Words(
        message("master/prices.csv prices {component} in zone {zone}, but its zones are: {zones}")
    ),
    "own_price_empty": Words(
        message("{place}: the own price is not filled in yet"), message("give its rate, or delete the row"), "; "
    ),
    "own_price_not_sold": Words(message("master/prices.csv prices {component}, which {tariff} does not sell")),
    "unknown_fee": Words(
        message("{file}, line {line}: there is no fee {fee} in {tariffs}"),
        message("mend its name, or give its amount"),
        "; ",
    ),
    "bonus_as_fee": Words(
        message("{file}, line {line}: {fee} reads as a bonus, but its amount would be charged"),
        message("write the amount with a minus sign to credit it, or give the fee another name"),
        "; ",
    ),
    "readings_missing": Words(_missing_readings, _send_readings, "; "),
    "export_missing": Words(
        message("a prosumer's export readings are missing between {first_day} and {last_day}"), message("ingest them")
    ),
    "reactive_missing": Words(
        message("kvarh were sent for only part of the period"),
        message("ingest the rest, or set reactive to no in the contract"),
    ),
    "reactive_in_other_form": Words(
        message("of the kWh and the kvarh, one came as intervals and the other as totals or indexes"),
        message("send both in the same form, or set reactive to no in the contract"),
        "; ",
    ),
    "series_left_out": Words(
        message(
            "{file} holds {title!r}, which may be reactive energy and was left out, and the tariff charges for that"
        ),
        message("send the kvarh as inductive_kvarh and capacitive_kvarh, or set reactive to no in the contract"),
        "; ",
    ),
    "reactive_not_by_zone": Words(
        message("tg φ goes by zone, but the kvarh were not sent for each zone"),
        message("send them so, or set reactive_by_zone to no"),
        "; ",
    ),
    "sub_meter_not_read": Words(
        message("the readings of the sub-meter {sub_meter} do not cover {first_day} to {last_day}"),
        message("ingest them"),
        "; ",
    ),
    "sub_meter_needs_intervals": Words(
        message("the sub-meter {sub_meter} cannot be taken off in this point's zones and hours"),
        message("send intervals for both meters"),
        "; ",
    ),
    "sub_meter_not_allowed": Words(
        message("{sub_meter} names this point as its parent_point, which only a metered consumer can be"),
        message("mend that contract"),
        "; ",
    ),
    "sub_meters_above_main": Words(
        message("the sub-meters show more than the main meter"),
        message("check their readings, and each parent_point"),
        "; ",
    ),
    "no_zone_signal": Words(
        message("the zones of {group} follow a signal, which is missing for {start}"),
        message("ingest a file of start and zone"),
        "; ",
    ),
    "storage_readings_missing": Words(
        message("a store needs its export, and the readings of the meters that its contract names: some are missing")
    ),
    "source_not_read": Words(
        message("the export of the source {source} is missing for some hours between {first_day} and {last_day}"),
        message("ingest its intervals"),
        "; ",
    ),
    "share_needs_intervals": Words(
        message("a share in a source is balanced in each hour, and this point has sent only totals"),
        message("ingest its intervals, or the hourly use that its operator works out from the standard profile"),
        "; ",
    ),
    "own_hours_need_intervals": Words(
        message("the {component} rate goes by hours of its own, which totals and indexes cannot tell"),
        message(
            "ingest the point's intervals, or, if {tariff} has a flat rate for group {group}, add it with the zone all"
        ),
        "; ",
    ),
    "intervals_needed": Words(message("market prices need interval readings")),
    "totals_overlap": Words(
        message("the totals from {first_day} overlap others, or their zones were read on different days")
    ),
    "totals_across_customers": Words(
        message(
            "the meter was read for {first_day} to {last_day}, but this customer was not supplied on all of those days"
        ),
        message("send a reading for the day of the change, or mend the contract's dates"),
        "; ",
    ),
    "totals_in_wrong_zones": Words(message("the totals are for the zones {sent}, but group {group} needs {zones}")),
    "zone_total_empty": Words(
        message("the totals from {first_day} are empty for the zones {zones}"),
        message("send their kWh, or 0 if none were taken"),
        "; ",
    ),
    "totals_in_wrong_unit": Words(
        message("electricity is billed from kWh, but the meter's data are in m3"),
        message("send them again in kWh"),
        "; ",
    ),
    "gas_not_in_m3": Words(
        message("gas is billed from m3, but the meter's data were sent as kWh"),
        message("send them again, indexes under the register m3 and totals in a column m3"),
        "; ",
    ),
    "no_peak_hour_kwh": Words(
        message("the capacity fee is by the kWh in peak hours"),
        message("send peak_hour_kwh with the totals, or the register peak_hours with each reading"),
    ),
    "no_max_kw": Words(
        message("the meter showed more than the contracted power, but not for this period's own days"),
        message("send max_kw for the same days as the energy"),
        "; ",
    ),
    "no_capacity_class": Words(
        message("totals do not show the capacity fee's class"),
        message("give capacity_coefficient in master/contracts.csv"),
    ),
    "register_not_read": Words(
        message("meter {meter} was read on {day} without its register {zone}"),
        message("add that index, or cancel the day's reading"),
        "; ",
    ),
    "meter_not_read": Words(
        message("no two readings of the meter enclose the days from {first_day} to {last_day}"),
        message("add the missing index, or set bill_from to the day of the last index that was billed elsewhere"),
        "; ",
    ),
    "index_falls": Words(
        message("the index of meter {meter} falls on {day}"),
        message(
            "take it or the one before back with `taryfa reading --cancel`, or give a roll-over's digits in meters.csv"
        ),
        "; ",
    ),
    "meter_not_listed": Words(
        message("master/meters.csv does not list meter {meter} on {day}"), message("add it"), "; "
    ),
    "multiplier_not_read": Words(
        message("the multiplier of meter {meter} changes on {day}, when it was not read"),
        message("add that day's index, or mend master/meters.csv"),
        "; ",
    ),
    "swap_not_read": Words(
        message("no meter was read between {first_day} and {last_day}"), message("send the indexes of the swap"), "; "
    ),
    "no_market_price": Words(_missing_price, message("ingest the prices of that day")),
    "no_heat_value": Words(message("no heat value for {month}"), message("add its row to master/heat_values.csv")),
    "no_baseline": Words(
        message("the use in month {month} of the year before joining {group} is not known"),
        message("add it to master/baselines.csv"),
    ),
    "no_pumped_water": Words(
        message("no volumes of water for {month}"), message("add its row to master/pumped_water.csv")
    ),
    "resale_above_use": Words(
        message("the resale declared for {month} is more than was metered"), message("mend master/declarations.csv")
    ),
    "resale_of_balance": Words(
        message("resale is declared for {month}, but no rule says what part of a prosumer's balanced import it is"),
        message("mend master/declarations.csv"),
    ),
    "earlier_period_held": Words(
        message("the prosumer's credit depends on the period from {period_start}, which cannot be billed"),
        message("mend that, or start later with the contract's bill_from and master/opening_credits.csv"),
        "; ",
    ),
    "no_settlement": Words(
        message("the point exported energy, and its contract does not say how that is settled"),
        message("in {file}, line {line}, give kind=prosumer and its settlement, or settlement=none to credit nothing"),
        "; ",
    ),
    "settlement_run_out": Words(
        message("a prosumer's settlement lasts 15 years, which from {first_day} end on {last_day}"),
        message("in {file}, line {line}, give a later first_export, or end the row and go on with settlement=none"),
        "; ",
    ),
    "inherited_price": Words(
        message("{file}, line {line}: the customer {customer} would pay the price that {agreed_with} had"),
        message("end the row or name its customer, and give the new customer's own price a row of its own"),
        "; ",
    ),
    "no_annual_use": Words(
        message("supply since {supplied_from} is older than the readings, which are too few to choose the band"),
        message("give annual_kwh in {file}, line {line}, or ingest the year's earlier readings"),
        "; ",
    ),
    "price_above_cap": Words(
        message("a household would pay {rate} zł/kWh, and on these days the law allowed at most {most} with excise"),
        message("give the price that applied to it in master/prices.csv"),
        "; ",
    ),
    "foreign_dealer": Words(
        message("{customer} buys for resale and is established in {country}, so no Polish VAT is due"),
        message(
            "if its Polish establishment buys, give that one's NIP and the country PL in master/customers.csv; "
            "if not, invoice it elsewhere, and end its contract here"
        ),
        "; ",
    ),
    "period_too_long": Words(
        message(
            "a period may be at most two months, not {months}; "
            "only a contract from before {since} keeps a longer one, until {until}"
        ),
        message("in {file}, line {line}, go on with billing_months of 1 or 2, or give an older contract's signed_on"),
        "; ",
    ),
    "no_export_value": Words(
        message("the opening deposit of {month} runs out, and its refund is a share of that month's export"),
        message("give export_value in master/opening_credits.csv"),
    ),
    "absurd_price": Words(
        message("{file}, line {line}: {rate} {unit} is no plausible price of {component}"),
        message("mend the rate or its unit"),
        "; ",
    ),
    "absurd_value": Words(
        message("{file}, line {line}: {column} is {value}, and can be at most {most}"), message("mend it"), "; "
    ),
    "absurd_reading": Words(
        message("the reading of {value} at {start} is more than any meter counts"), message("send the right one"), "; "
    ),
    "absurd_total": Words(
        message("the totals for {first_day} to {last_day} are more than any meter counts"),
        message("send the right ones"),
        "; ",
    ),
    "absurd_index": Words(
        message("the index {index} of meter {meter} on {day}, with the multiplier {multiplier}, jumps too far"),
        message("send the right reading, or mend master/meters.csv"),
        "; ",
    ),
    "absurd_history": Words(
        message("the readings of the year to {last_day} add up to more than any point uses"),
        message("send the right ones"),
        "; ",
    ),
    "absurd_market_price": Words(
        message("the market price for {start} is beyond any market's"),
        message("ingest the right prices of that day"),
        "; ",
    ),
    "absurd_bill": Words(
        message("its line for {component} is larger than any real bill"),
        message("check the readings, the contract and the rate"),
        "; ",
    ),
}
WORDS = TARIFF_WORDS | ENGINE_WORDS


def tell(findings: Sequence[Finding], words: Mapping[str, Words] = WORDS, language: Language = ENGLISH) -> str:
    reasons = {words[code].tell(_spell_out(facts, language), language.translations.gettext) for code, facts in findings}
    return language.say("; and ").join(sorted(reasons)[:MOST_TOLD])


def reason_in(language: Language, code: str, facts: str) -> str:
    """Of a stored hold, which keeps only its first cause's code and facts."""
    return tell([Finding(code, json.loads(facts))], language=language)


def _spell_out(facts: Particulars, language: Language) -> Particulars:
    """English is for the command line and the views too, so its days stay as they are typed there."""
    numbers = {name: Decimal(facts[name]).normalize() for name in DECIMALS if name in facts}
    if language is ENGLISH:
        spelt = {name: f"{number:,f}" for name, number in numbers.items()}
    else:
        spelt = {name: language.notation.number(number) for name, number in numbers.items()}
        spelt |= {name: _in_notation(facts[name], language) for name in DAYS if facts.get(name)}
    if minutes := facts.get("minutes"):
        spelt["length"] = f"{minutes} min" if minutes % 60 else f"{minutes // 60} h"
    return {**facts, **spelt}


def _in_notation(days: str, language: Language) -> str:
    return ISO_DAY.sub(lambda day: language.notation.day(date.fromisoformat(day[0])), days)


def add_reasons(held: Held, teller: Teller = tell) -> pl.DataFrame:
    """The held periods with their `reason` in words, in place of `other_causes`. `code` and `facts` stay."""
    causes = held.select(pl.concat_list(pl.struct("code", "facts"), "other_causes")).to_series().to_list()
    keys = [tuple((each["code"], each["facts"]) for each in of_period) for of_period in causes]
    reasons = {key: teller([Finding(code, json.loads(facts)) for code, facts in key]) for key in set(keys)}
    return held.drop("other_causes").with_columns(reason=pl.Series([reasons[key] for key in keys], dtype=pl.String))
