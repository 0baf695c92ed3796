"""Each figure over many runs: its band, its steps and its creep."""
