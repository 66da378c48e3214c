"""Compiled kernels and Linux calls. Free of policy, and of imports from the other packages."""
