"""The adaptive sweep: measures only the settings that could change the answer."""
