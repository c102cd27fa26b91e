"""From meter data to the energy that each leg took, by zone."""
