"""The engines and the NumPy-shaped `Generator`. Import the names from ``cmc`` itself."""
