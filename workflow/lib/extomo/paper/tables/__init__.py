"""The tables of a scenario, and the writing of any table. Nothing here draws."""
