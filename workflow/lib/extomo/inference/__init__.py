"""Methods that take a problem and return draws. They know nothing of rays.

There is one least-squares `fit`. The `linear` Gaussian about it chooses the `scales` of the prior
and of the noise. The `ensemble` repeats the fit with other random anchors and errors, and the
linearised method draws from the Gaussian itself. docs/error-bars.md describes both.
"""
