"""A made-up portfolio that uses every tariff."""
