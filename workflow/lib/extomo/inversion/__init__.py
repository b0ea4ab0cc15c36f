"""From picks to a posterior, its figures and its summary."""
