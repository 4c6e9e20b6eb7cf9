"""A user's function: finding its form, compiling it, and checking both."""
