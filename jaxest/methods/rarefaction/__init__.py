"""What a subsample shows, and Chao's extrapolation. The curves and `jaxest.pure` share them."""
