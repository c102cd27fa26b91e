"""The options that `quote`, `compare` and `verify` share: the terms of a contract, for a file with no workspace."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from taryfa.cli.running import a_month


class Format(StrEnum):
    text = "text"
    csv = "csv"
    json = "json"


class Clock(StrEnum):
    winter = "winter"
    local = "local"


def _option(metavar: str, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


Tariffs = Annotated[
    list[str] | None,
    _option("ID", "The distributor's tariff, the seller's, or each in turn. A folder will do.", "--tariff", "-t"),
]
Group = Annotated[str | None, _option("G", "The tariff group, such as G12w.", "--group", "-g")]
Prices = Annotated[
    list[str] | None,
    _option("[ZONE=]PLN", "Your own price of a kWh, net of VAT: 0.62, or day=0.70 and night=0.45.", "--price"),
]
TradeFee = Annotated[str | None, _option("PLN", "The seller's monthly fee, net of VAT.")]
Margin = Annotated[
    str | None, _option("PLN", "A dynamic price: what it adds to the market's for a kWh, net, with excise.")
]
Power = Annotated[str | None, _option("KW", "The contracted power.")]
Phases = Annotated[str | None, _option("1|3", "The connection's phases; 1 if not given.")]
MeterClock = Annotated[Clock | None, typer.Option(help="What the meter's zones follow; winter if not given.")]
BillingMonths = Annotated[str | None, _option("N", "The length of a billing period.")]
AnnualKwh = Annotated[str | None, _option("KWH", "Yearly use; scaled from the readings if not given.")]
Settlement = Annotated[
    str | None, _option("HOW", "A prosumer's: net_metering, net_billing_monthly or net_billing_interval.")
]
InstalledKw = Annotated[str | None, _option("KW", "A prosumer's installed power.")]
Settings = Annotated[
    list[str] | None, _option("NAME=VALUE", "Any other column of contracts.csv, or a rounding convention.", "--set")
]
RatesOf = Annotated[int | None, _option("YEAR", "Use this year's rates, whatever year the readings are from.")]
Estimate = Annotated[
    bool, typer.Option("--estimate", help="Fill gaps in the readings, rather than leave those days out.")
]
FirstMonth = Annotated[str | None, typer.Option("--from", metavar="MONTH", callback=a_month, help="The first month.")]
LastMonth = Annotated[str | None, typer.Option("--to", metavar="MONTH", callback=a_month, help="The last month.")]
Point = Annotated[str | None, _option("ID", "Which point, where there are several.")]
Output = Annotated[Format, typer.Option("--format", help="Words, or CSV or JSON for scripts.")]
Workspace = Annotated[
    Path | None,
    typer.Option("--workspace", "-w", envvar="TARYFA_WORKSPACE", metavar="DIR", help="The workspace's folder, if any."),
]

# The parameters that are terms, and the names under which `read_terms` knows them.
TERMS = {name: name for name in ("group", "trade_fee", "margin", "dynamic_fee", "phases", "billing_months")}
TERMS |= {name: name for name in ("annual_kwh", "settlement", "installed_kw", "rates_of", "estimate")}
TERMS |= {"power": "contracted_power_kw", "clock": "meter_clock"}


def said_terms(context: typer.Context) -> dict[str, Any]:
    """The terms that the command line gives, by the names of the Python interface."""
    given = {name: value for name, value in context.params.items() if value is not None and value is not False}
    terms = {TERMS[name]: value for name, value in given.items() if name in TERMS}
    if prices := given.get("price"):
        terms["price"] = _pairs([each if "=" in each else f"all={each}" for each in prices], "--price")
    settings = _pairs(given.get("set_", []), "--set")
    if twice := [
        name
        for name in settings
        if name in (*terms, "estimate", "tariff", "price", "point", "workspace", "readings", "first", "last")
    ]:
        raise typer.BadParameter(f"{twice[0]} has an option of its own", param_hint="--set")
    return terms | settings


def _pairs(texts: list[str], option: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        name, sign, value = (part.strip() for part in text.partition("="))
        if not sign or name in pairs:
            raise typer.BadParameter(
                f"{name!r} is given twice" if sign else "write it as NAME=VALUE", param_hint=option
            )
        pairs[name] = value
    return pairs


def workspace_if_any(named: Path | None) -> Path | None:
    """A file needs no workspace, but inside one it gets its tariffs, mappings and conventions."""
    from taryfa.flows.warehouse.run import require_workspace

    return require_workspace(named or Path()) if named or Path("taryfa.toml").is_file() else None
