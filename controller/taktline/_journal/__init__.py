"""The journal: every accepted event with the decisions it led to. docs/journal.md describes its stored format."""
