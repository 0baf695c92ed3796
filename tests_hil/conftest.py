# Runs only when it is named: pytest tests_hil/conformance
collect_ignore = ["conformance"]
