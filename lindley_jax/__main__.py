"""`python -m lindley_jax` is the `lindley` command."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
