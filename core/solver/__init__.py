"""Sparse symmetric algebra that knows no surveying."""
