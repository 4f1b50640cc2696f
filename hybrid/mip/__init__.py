"""Mixed-integer programs as arrays, and HiGHS. Nothing here is imported before it is needed."""
