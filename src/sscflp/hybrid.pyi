from hybrid import *  # noqa: F403
