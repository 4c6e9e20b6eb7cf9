"""Metropolis-Hastings and its diagnostics. Import the names from ``cmc`` itself."""
