"""What the searches share while they run: time slices, workers, rounds and cached lists."""
