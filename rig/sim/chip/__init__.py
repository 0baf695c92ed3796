"""The MAX86140/41, and the light that falls on it."""
