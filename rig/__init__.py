"""Energy against accuracy for wearable pulse sensors."""
