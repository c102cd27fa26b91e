"""Speed, measured beside the alternatives. `make bench` runs it; docs/performance.md has the method."""
