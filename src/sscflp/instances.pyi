from instances import *  # noqa: F403
