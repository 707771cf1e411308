"""Limit analysis: the factor by which strength can be divided before the loads are too much."""
