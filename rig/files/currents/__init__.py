"""Current logs, read in blocks and summed up."""
