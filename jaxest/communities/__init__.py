"""Several samples side by side. Internal."""
