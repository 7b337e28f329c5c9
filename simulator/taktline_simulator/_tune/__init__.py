"""Searching policies and their parameters for the best at one objective."""
