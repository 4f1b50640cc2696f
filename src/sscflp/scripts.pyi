from scripts import *  # noqa: F403
