"""The best fixed batch size for a machine with setups and the stage after it, after van der Zee, Gaalman and Nomden."""
