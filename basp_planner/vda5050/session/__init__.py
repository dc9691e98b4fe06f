"""The orders of one vehicle."""
