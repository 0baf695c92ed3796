"""Pages and figures, drawn from the tables they are given."""
