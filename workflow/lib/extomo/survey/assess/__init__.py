"""From draws to the stored dataset, with its findings, cautions and verdict."""
