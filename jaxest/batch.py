"""Where the releases kept `Fit` and `Kernel`. Their pickles name this module."""

from jaxest.common import keep_modules

keep_modules({"jaxest.batch._kernel": "jaxest.runtime._kernel"})
