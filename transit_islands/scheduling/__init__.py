"""From a plan's headways to its departures all day, and to the buses that drive them."""
