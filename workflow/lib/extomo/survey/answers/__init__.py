"""`extomo ask`: answers to questions about the ground, from the draws of a stored result."""
