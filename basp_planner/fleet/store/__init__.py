"""What a live fleet keeps on disk, so that it can go on after a crash."""
