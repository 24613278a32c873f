"""Files to a network and back."""
