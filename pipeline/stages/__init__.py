"""The steps of one overpass, which join settings and tables to the science functions."""
