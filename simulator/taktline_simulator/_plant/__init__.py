"""The emulated plant. It knows the shop file and the messages, and nothing of policies or the engine's state."""
