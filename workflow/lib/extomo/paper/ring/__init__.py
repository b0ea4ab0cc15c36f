"""The field's own benchmark: a ring of stations around a slow disc, on 21 × 21 spline nodes."""
