"""Grouping machines and loading operations and tools on them, after Stecke and Raman."""
