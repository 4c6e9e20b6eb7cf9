"""The entry points, and the pipeline that every method plugs into."""
