"""What a network is worth. Arrays in, numbers out: no Ray, no files, no state."""
