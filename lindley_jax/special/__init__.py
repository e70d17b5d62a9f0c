"""Stable scalar functions with their derivative rules; roots; quadrature."""

from .regularised import log_betainc, log_betaincinv, log_gammainc, log_gammaincinv

__all__ = ["log_betainc", "log_betaincinv", "log_gammainc", "log_gammaincinv"]
