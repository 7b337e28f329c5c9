"""Comparing policies on common random numbers. experiment.py is the way in."""
