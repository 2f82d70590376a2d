"""Sinks empty the store's outbox. Delivery is at least once, and each sink goes at its own pace."""
