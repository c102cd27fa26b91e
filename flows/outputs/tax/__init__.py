"""The XML of KSeF and JPK."""
