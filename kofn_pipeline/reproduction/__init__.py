"""Rebuilding printed tables from the store, and judging their cells."""
