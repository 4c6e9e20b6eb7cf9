"""Objects that sample and know their density. Import the names from ``cmc`` itself."""
