"""Inventory models: parameters, states, transitions, costs and fast kernels."""
