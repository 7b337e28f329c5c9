"""Answers from a journal alone, whether or not its daemon runs: status, why, replay and export."""
