"""One figure a module. Each raises InsufficientDataError, with the reason, where it has nothing to show."""
