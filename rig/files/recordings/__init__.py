"""Pulse recordings and their references: a module for each format, and what they share."""
