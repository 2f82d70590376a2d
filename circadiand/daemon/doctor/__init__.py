"""Looks at a gateway without changing it: which devices are near, and what would keep it from working."""
