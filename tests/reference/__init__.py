"""A second opinion on the bills: a slow calculator in plain Decimal, one point and one day at a time.

It shares no code and no data with the engine. Its rates are a transcription of their own from the five printed
tariffs, and unlike the engine it branches freely on their names.
"""
