"""The largest searches that are attempted. A refusal now is kinder than being killed later."""

from sscflp.model import InputError, Instance, pair_costs

# The least that a search was measured to need, so that nothing is refused that would have fitted.
PAIRS_PER_CUSTOMER = 20
BYTES_PER_PAIR = 50
BYTES_PER_PAIR_AND_THREAD = 5
HARMLESS = 1e8  # bytes, below which the system is not even asked


def refuse_too_large(instance: Instance, threads: int) -> None:
    customers = len(instance.demand)
    pairs = min(pair_costs(instance).count, PAIRS_PER_CUSTOMER * customers)
    needed = pairs * (BYTES_PER_PAIR + BYTES_PER_PAIR_AND_THREAD * threads)
    if needed > HARMLESS and needed > (present := memory()):
        raise InputError(
            f"{customers:,} customers on {threads} threads need at least {needed / 1e9:.1f} GB, "
            f"but this machine has {present / 1e9:.1f} GB: use fewer threads, merge neighbouring "
            "customers, or take a larger machine."
        )


def memory() -> int:
    import psutil

    return int(psutil.virtual_memory().total)
