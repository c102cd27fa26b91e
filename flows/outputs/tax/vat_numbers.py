"""VAT numbers of the EU, as the tax files write them."""

import re

EU = (
    *("AT", "BE", "BG", "CY", "CZ", "DE", "DK", "EE", "ES", "FI", "FR", "GR", "HR"),
    *("HU", "IE", "IT", "LT", "LU", "LV", "MT", "NL", "PT", "RO", "SE", "SI", "SK"),
)
VAT_PREFIXES = {country: country for country in EU} | {"GR": "EL", "XI": "XI"}  # XI is Northern Ireland


def eu_number(country: str, written: str) -> str | None:
    """A VAT number of the EU, without its country's prefix."""
    number = re.sub(r"[ .-]", "", written).upper().removeprefix(VAT_PREFIXES.get(country, ""))
    return number if country in VAT_PREFIXES and re.fullmatch(r"[0-9A-Z+*]{1,12}", number) else None
