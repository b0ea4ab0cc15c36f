"""Where things are: one grid of two or three axes, the stations, water, and the map's frame."""
