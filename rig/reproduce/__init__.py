"""The papers' results, measured again on public recordings."""
