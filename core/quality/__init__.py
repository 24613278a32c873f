"""Tests, reliability, ellipses and misclosures."""
