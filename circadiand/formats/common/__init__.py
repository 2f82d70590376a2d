"""What the readers of all formats share: limits, time zones, and the reduction of samples to epochs."""
