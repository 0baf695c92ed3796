"""The fixtures live in the installed plugin, ppg_rig.plugin."""
