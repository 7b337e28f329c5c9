"""The simulator's commands. Each imports numpy and SimPy only when it runs."""
