"""What is on the air. The kernels define it, and docs/format.md describes it."""
