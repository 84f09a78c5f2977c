"""The problem, its demand laws, the dynamics of one period, and what a policy is."""
