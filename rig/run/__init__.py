"""A sweep from its plan to its run folder."""
