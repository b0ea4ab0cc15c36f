"""`extomo simulate`: from a ground and a layout to picks, and to what those would show."""
