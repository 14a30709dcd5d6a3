"""Readers of SFMR flights and radar profiles."""
