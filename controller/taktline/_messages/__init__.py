"""The message contract: events in, decisions and receipts out. docs/messages.md is its reference."""
