"""Two small examples that the paper describes, for the tutorial."""
