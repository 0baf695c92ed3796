"""The simulated bench: models at the far end of the wire, behind the real drivers."""
