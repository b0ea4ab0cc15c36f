"""The stages of the workflow: settings and datasets in, one dataset out."""
