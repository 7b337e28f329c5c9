"""The plugin API: what a policy is, and how policies and commands are found."""
