"""From contracts, meter data and tariffs to bills. `engine.py` has the order of the stages."""
