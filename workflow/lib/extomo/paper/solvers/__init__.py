"""The solvers that only the paper uses: fast marching, splines, and discs with no mesh."""
