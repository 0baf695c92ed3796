"""Limits on users' files, set well above real use. docs/recordings.md lists them."""

MAX_SAMPLES = 100_000_000
