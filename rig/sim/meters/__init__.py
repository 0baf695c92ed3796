"""The twins of the meters, on top of what the SCPI ones share."""
