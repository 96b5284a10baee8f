"""Declaring models, and finding the plugins that offer them."""
