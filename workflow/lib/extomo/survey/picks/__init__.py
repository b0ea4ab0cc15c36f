"""Read a survey as people save it, and say what was read."""
