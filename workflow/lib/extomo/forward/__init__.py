"""Travel times and rays: three solvers behind one interface."""
