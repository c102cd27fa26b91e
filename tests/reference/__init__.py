"""A second opinion on the bills: a slow calculator in plain Decimal, one point and one day at a time.

It shares no code and no data with the engine. Its rates are a transcription of their own from the five printed
tariffs. The households' of 2025 and 2026 come from the same published figures as the built-in tables, whose rows cite
them. Unlike the engine, it branches freely on the tariffs' names.
"""
