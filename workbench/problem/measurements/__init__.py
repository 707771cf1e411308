"""A case's soundings and other measurements, and the fields that honour them."""
