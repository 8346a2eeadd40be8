"""What the steps share: the basis, its jumps, the noise, and a solution."""
