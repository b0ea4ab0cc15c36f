"""The experiment suite: from a config to the tasks that compute each result."""
