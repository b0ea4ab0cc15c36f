"""What every layer needs: compiling, code digests, random streams, atomic writes, checkpoints."""
