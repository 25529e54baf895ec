"""A population's life, and the topologies and policies of migration. No Ray, no files."""
