"""Vectors of float32 for kernels: each lane is one point, and a formula is written as if for one."""
