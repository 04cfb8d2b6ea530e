"""Sizes that allow for what is known of each unit. Internal."""
