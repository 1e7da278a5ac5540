"""The Table: its arrays, what can be derived from them alone, and its file format."""
