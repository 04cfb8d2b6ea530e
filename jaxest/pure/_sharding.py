import jax


def on_any_mesh(function, static):
    return jax.jit(function, static_argnums=tuple(range(static)))
