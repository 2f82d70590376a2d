"""Every measure of a stretch of minutes, under its public name. `analyze` and the engine's days share them."""
