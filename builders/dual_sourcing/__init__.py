"""Backorders with two suppliers: a slow, cheap one and a quick, expensive one."""
