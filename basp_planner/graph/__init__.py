"""The configuration graph of one roadmap for one vehicle, as flat arrays."""
