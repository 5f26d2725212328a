"""Tuning parameters to gains, matrices and coefficients."""
