"""How events reach the daemon and decisions reach the plant."""
