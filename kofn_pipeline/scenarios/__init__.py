"""Scenario files and users' tables in, chunks of points out."""
