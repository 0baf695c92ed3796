"""Instruments and links. Nothing here imports from the rest of the package."""
