"""Roadmap and vehicle files: one module a format, on top of shared decoding and parsing."""
