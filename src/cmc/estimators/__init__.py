"""Integrals and expectations with error bars. Import the names from ``cmc`` itself."""
