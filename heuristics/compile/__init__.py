"""How kernels are compiled, and the small routines that all of them may call."""
