"""From inputs to a city: streets, stops, lines and demand."""
