"""An instance as the searches see it, and the ways to a smaller one."""
