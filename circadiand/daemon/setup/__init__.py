"""Sets a gateway up: finds its devices, and writes its first configuration."""
