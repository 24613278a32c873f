"""Features to a network, results to features, and styles."""
