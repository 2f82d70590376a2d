"""Small valid inputs to start from, all simulated. They come from the tests' own builders where there are any."""
