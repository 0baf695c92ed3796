"""Puts a run into words, tables and series, for the report and the terminal."""
