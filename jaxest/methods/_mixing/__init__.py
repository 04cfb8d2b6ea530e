"""Maximum likelihood over mixing distributions, as batched kernels. Internal."""
