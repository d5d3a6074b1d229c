"""From graphs to sums of scalar integrals."""
