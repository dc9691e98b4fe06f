"""The master control of one vehicle."""
