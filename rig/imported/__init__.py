"""Runs that are made of an evaluation kit's logs and a meter's, with no bench."""
