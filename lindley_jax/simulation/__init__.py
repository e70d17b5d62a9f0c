"""Monte Carlo studies: design, batch kernel, scheduling, checkpoints and measures."""
