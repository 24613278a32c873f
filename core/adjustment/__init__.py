"""The iteration, reweighting, and the result."""
