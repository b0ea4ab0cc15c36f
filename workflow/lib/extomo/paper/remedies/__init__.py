"""The two cures that the paper proposes for its two large errors, and does not try."""
