"""The family-dispatching study of van der Zee, Gaalman and Nomden (2011), run again through the engine."""
