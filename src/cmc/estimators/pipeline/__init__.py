"""The steps from points to an `Estimate`, which all methods share. It names none of them."""
