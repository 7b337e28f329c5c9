"""The emulated plant as PLCs: it has the tags that a mapping names, and knows nothing of events or receipts."""
