"""What a run will measure, from inputs that are checked before anything is switched on."""
