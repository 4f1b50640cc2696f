"""How many threads or processes are worth starting."""


def available_cores() -> int:
    """Those that this process may use, within a container's quota."""
    from loky import cpu_count

    return int(cpu_count())
