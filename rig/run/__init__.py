"""A run in progress, from its plan to its closed folder."""
