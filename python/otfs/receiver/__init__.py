"""The iterative receiver on arrays, and users' own algorithms for it."""
