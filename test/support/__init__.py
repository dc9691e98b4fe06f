"""Helpers that the tests and their long runs share."""
