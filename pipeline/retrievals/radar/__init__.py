"""Rain profiles and wind from a radar with a radiometer."""
