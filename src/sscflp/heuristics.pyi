from heuristics import *  # noqa: F403
