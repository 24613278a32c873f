"""The Plan page of the dock."""
