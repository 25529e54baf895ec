"""Networks in every form in which a user gives one: to be evaluated, or as the start of a run."""
