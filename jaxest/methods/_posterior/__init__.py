"""The Bayesian moment model and its sampler. Internal; `jaxest.bayes` is the public face."""
