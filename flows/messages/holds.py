"""Holds, put into words. The engine gives only a code and its facts."""

import json
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from taryfa.tariff_tables.catalog.causes import TARIFF_WORDS, Particulars, Phrase, Words
from taryfa.transforms.rating.holds import Code
from taryfa.transforms.schemas.rating import Held

MOST_TOLD = 3  # causes of one period


class Finding(NamedTuple):
    code: str
    facts: Particulars


Teller = Callable[[Sequence[Finding]], str]  # all of a period's causes, as one reason


def _missing_readings(facts: Particulars) -> str:
    minutes, first, last = facts["minutes"], facts["first_day"], facts["last_day"]
    length = f"{minutes} min" if minutes % 60 else f"{minutes // 60} h"
    return f"readings are missing: {length} " + (f"on {first}" if first == last else f"between {first} and {last}")


def _missing_price(facts: Particulars) -> str:
    series = f" in the series {facts['series']}" if "series" in facts else ""
    return f"no market price{series} for {facts['start']}"


def _send_readings(facts: Particulars) -> str:
    estimation = "nothing could be estimated" if facts["is_estimation_on"] else "or turn [estimation] on in taryfa.toml"
    return f"ingest them, {estimation}"


def _with_numbers(template: str, *names: str) -> Phrase:
    """These facts are decimals, which are told without their trailing zeros."""
    return lambda facts: template.format_map(
        {**facts, **{name: f"{Decimal(facts[name]).normalize():,f}" for name in names}}
    )


ENGINE_WORDS: dict[Code, Words] = {
    "contracts_overlap": Words(
        "contracts overlap from {day}: {file}, lines {line} and {later_line}",
        "end the earlier row on the day before",
        "; ",
    ),
    "wrong_side": Words("{tariff} is a {side} tariff", "name it under {side}_tariff in master/contracts.csv"),
    "mixed_commodities": Words("one tariff is for gas and the other for electricity"),
    "no_contracted_power": Words(
        "{tariff} charges group {group} by contracted_power_kw", "fill it in {file}, line {line}"
    ),
    "no_agreed_use": Words(
        "a point with no meter needs contracted_power_kw and hours_per_month", "{file}, line {line}"
    ),
    "zones_without_meter": Words("group {group} has zones, which a point with no meter cannot tell"),
    "two_own_prices": Words(
        "master/prices.csv has two {component} prices for zone {zone} at once", "end one of them", "; "
    ),
    "own_price_in_wrong_zone": Words("master/prices.csv prices {component} in zone {zone}, but its zones are: {zones}"),
    "own_price_not_sold": Words("master/prices.csv prices {component}, which {tariff} does not sell"),
    "unknown_fee": Words(
        "{file}, line {line}: there is no fee {fee} in {tariffs}", "mend its name, or give its amount", "; "
    ),
    "bonus_as_fee": Words(
        "{file}, line {line}: {fee} reads as a bonus, but its amount would be charged",
        "write the amount with a minus sign to credit it, or give the fee another name",
        "; ",
    ),
    "readings_missing": Words(_missing_readings, _send_readings, "; "),
    "export_missing": Words(
        "a prosumer's export readings are missing between {first_day} and {last_day}", "ingest them"
    ),
    "reactive_missing": Words(
        "kvarh were sent for only part of the period", "ingest the rest, or set reactive to no in the contract"
    ),
    "series_left_out": Words(
        "{file} holds {title!r}, which may be reactive energy and was left out, and the tariff charges for that",
        "send the kvarh as inductive_kvarh and capacitive_kvarh, or set reactive to no in the contract",
        "; ",
    ),
    "reactive_not_by_zone": Words(
        "tg φ goes by zone, but the kvarh were not sent for each zone",
        "send them so, or set reactive_by_zone to no",
        "; ",
    ),
    "sub_meter_not_read": Words(
        "the readings of the sub-meter {sub_meter} do not cover {first_day} to {last_day}", "ingest them", "; "
    ),
    "sub_meter_needs_intervals": Words(
        "the sub-meter {sub_meter} cannot be taken off in this point's zones and hours",
        "send intervals for both meters",
        "; ",
    ),
    "sub_meter_not_allowed": Words(
        "{sub_meter} names this point as its parent_point, which only a metered consumer can be",
        "mend that contract",
        "; ",
    ),
    "sub_meters_above_main": Words(
        "the sub-meters show more than the main meter", "check their readings, and each parent_point", "; "
    ),
    "no_zone_signal": Words(
        "the zones of {group} follow a signal, which is missing for {start}", "ingest a file of start and zone", "; "
    ),
    "storage_readings_missing": Words(
        "a store needs its export, and the readings of the meters that its contract names: some are missing"
    ),
    "intervals_needed": Words("market prices need interval readings"),
    "totals_overlap": Words("the totals from {first_day} overlap others, or their zones were read on different days"),
    "totals_across_customers": Words(
        "the meter was read for {first_day} to {last_day}, but this customer was not supplied on all of those days",
        "send a reading for the day of the change, or mend the contract's dates",
        "; ",
    ),
    "totals_in_wrong_zones": Words("the totals are for the zones {sent}, but group {group} needs {zones}"),
    "totals_in_wrong_unit": Words(
        "gas is billed from m3 and electricity from kWh, but the totals are in the other unit"
    ),
    "no_peak_hour_kwh": Words("the capacity fee is by the kWh in peak hours", "send peak_hour_kwh with the totals"),
    "no_capacity_class": Words(
        "totals do not show the capacity fee's class", "give capacity_coefficient in master/contracts.csv"
    ),
    "index_falls": Words(
        "the index of meter {meter} falls on {day}",
        "send the right reading, or for a roll-over give `digits` in master/meters.csv",
        "; ",
    ),
    "meter_not_listed": Words("master/meters.csv does not list meter {meter} on {day}", "add it", "; "),
    "swap_not_read": Words(
        "no meter was read between {first_day} and {last_day}", "send the indexes of the swap", "; "
    ),
    "no_market_price": Words(_missing_price, "ingest the prices of that day"),
    "no_heat_value": Words("no heat value for {month}", "add its row to master/heat_values.csv"),
    "no_baseline": Words(
        "the use in month {month} of the year before joining {group} is not known", "add it to master/baselines.csv"
    ),
    "no_pumped_water": Words("no volumes of water for {month}", "add its row to master/pumped_water.csv"),
    "resale_above_use": Words(
        "the resale declared for {month} is more than was metered", "mend master/declarations.csv"
    ),
    "earlier_period_held": Words(
        "the prosumer's credit depends on the period from {period_start}, which cannot be billed",
        "mend that, or start later with the contract's bill_from and master/opening_credits.csv",
        "; ",
    ),
    "absurd_price": Words(
        _with_numbers("{file}, line {line}: {rate} {unit} is no plausible price of {component}", "rate"),
        "mend the rate or its unit",
        "; ",
    ),
    "absurd_value": Words(
        _with_numbers("{file}, line {line}: {column} is {value}, and can be at most {most}", "value", "most"),
        "mend it",
        "; ",
    ),
    "absurd_reading": Words(
        _with_numbers("the reading of {value} at {start} is more than any meter counts", "value"),
        "send the right one",
        "; ",
    ),
    "absurd_total": Words(
        "the totals for {first_day} to {last_day} are more than any meter counts", "send the right ones", "; "
    ),
    "absurd_index": Words(
        _with_numbers(
            "the index {index} of meter {meter} on {day}, with the multiplier {multiplier}, jumps too far",
            *("index", "multiplier"),
        ),
        "send the right reading, or mend master/meters.csv",
        "; ",
    ),
    "absurd_history": Words(
        "the readings of the year to {last_day} add up to more than any point uses", "send the right ones", "; "
    ),
    "absurd_market_price": Words(
        "the market price for {start} is beyond any market's", "ingest the right prices of that day", "; "
    ),
    "absurd_bill": Words(
        "its line for {component} is larger than any real bill", "check the readings, the contract and the rate", "; "
    ),
}
WORDS = TARIFF_WORDS | {str(code): words for code, words in ENGINE_WORDS.items()}


def tell(findings: Sequence[Finding], words: Mapping[str, Words] = WORDS) -> str:
    return "; and ".join(sorted({words[code].tell(facts) for code, facts in findings})[:MOST_TOLD])


def add_reasons(held: Held, teller: Teller = tell) -> pl.DataFrame:
    """The held periods with their `reason` in words, in place of `other_causes`. `code` and `facts` stay."""
    causes = held.select(pl.concat_list(pl.struct("code", "facts"), "other_causes")).to_series().to_list()
    keys = [tuple((each["code"], each["facts"]) for each in of_period) for of_period in causes]
    reasons = {key: teller([Finding(code, json.loads(facts)) for code, facts in key]) for key in set(keys)}
    return held.drop("other_causes").with_columns(reason=pl.Series([reasons[key] for key in keys], dtype=pl.String))
