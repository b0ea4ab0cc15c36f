"""The reproduction of Zhao & Curtis: set-up, ablations, tables and figures."""
