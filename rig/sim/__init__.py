"""The simulated bench: models at the far end of the wire, behind the real drivers.

`bench` wires `chip`, `links` and `meters` together through `rail`, and injects `faults`. `world`
moves them through time, and `server` puts them on loopback sockets. `subjects` gives the pulses.
"""
