"""Evidence that the exact sampler is right: independent references, and controls that fail."""
