"""What the API answers. Each dataclass is part of its contract. Times are epoch seconds, and durations seconds."""
