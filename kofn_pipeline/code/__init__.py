"""Knowing which code made a result, so that no result outlives its code."""
