"""The distribution that users hold."""

import jax

from .law import Law


@jax.tree_util.register_pytree_node_class
class Distribution(Law):
    """A family at given parameters: an immutable pytree."""
