"""The baselines: laws written directly as a chain from log x to log-odds."""
