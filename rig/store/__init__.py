"""The run folder on disk: its files, their formats, and what a crash leaves of them."""
