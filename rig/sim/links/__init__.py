"""The twins of the links between the host and the chip."""
