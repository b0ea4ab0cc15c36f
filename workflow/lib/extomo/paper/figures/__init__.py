"""The figures of the reproduction, drawn from datasets."""
