"""Methods that take a problem and return draws, with their diagnostics.

All start from one least-squares `fit`, whose scales the `linear` Gaussian about it chooses. From
such fits, `selection` weighs the prior's structures and the effects. Then:

- `ensemble` repeats the fit with other random anchors and errors;
- `linearised` draws from the Gaussian about the best fit;
- `chains` samples the exact posterior.

docs/error-bars.md describes them.
"""
