"""The engine's compiled routines. They work on arrays, and know nothing of jobs or threads."""
