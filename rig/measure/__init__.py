"""From a setting to a capture, and from a capture to currents that can be trusted."""
