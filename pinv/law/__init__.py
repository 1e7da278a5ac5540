"""The protocol of an engine, and all that is written once on it."""
