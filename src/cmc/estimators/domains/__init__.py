"""What is integrated over, and the maps to it from the unit cube."""
