"""The constraints on a city's network, with one in each file. `Rules` finds them all."""
