"""Resampling on the device, and running kernels over many tables at once. Internal."""
