"""The shop model: what a shop file says, and what follows from it alone."""
