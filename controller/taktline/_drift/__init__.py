"""Learning from the plant: its actual times beside those of the shop file."""
