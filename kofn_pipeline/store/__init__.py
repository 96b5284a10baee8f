"""Snapshots, run records and queries. docs/store.md describes the format."""
