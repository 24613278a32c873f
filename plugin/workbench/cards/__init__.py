"""Small forms that open on the map, beside what was clicked."""
