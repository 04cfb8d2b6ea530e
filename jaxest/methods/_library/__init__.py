"""The ensemble's library of mixing distributions, and its fit to many tables. Internal."""
