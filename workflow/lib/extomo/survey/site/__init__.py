"""From picks to the cells that they are inverted on, with what the user knows placed there."""
