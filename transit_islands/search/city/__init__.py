"""Transit network design and frequency setting (TNDFSP) on a city's streets."""
