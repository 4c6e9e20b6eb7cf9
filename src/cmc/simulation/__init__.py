"""A user's trial: a function that draws as many random numbers as it likes."""
