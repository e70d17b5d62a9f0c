"""Figures. None is made through pyplot, so the user's backend and settings stay as they are."""
