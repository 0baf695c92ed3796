"""The bytes that a sensor would send, and the receivers that rebuild a waveform from them."""
