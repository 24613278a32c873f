"""One algorithm a file, named ALGORITHM. Each file must import without scipy."""
