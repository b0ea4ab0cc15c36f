"""Drawing that the paper and surveys share."""
