"""The problem, its demand distributions, the dynamics of one period, and what a policy is."""
