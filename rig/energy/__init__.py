"""The whole device: what processor, radio and regulator add to the measured sensor."""
