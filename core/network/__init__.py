"""What was measured: points, observations, instruments and units."""
