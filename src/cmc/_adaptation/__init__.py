"""Finding a density that is shaped like a given function."""
