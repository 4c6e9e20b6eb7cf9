"""What every layer needs: errors, findings, validation, pickling, linear algebra and weights."""
