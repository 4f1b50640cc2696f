"""Settle a leaf: by enumeration while that is quick, and then by HiGHS, which has cuts."""

from sscflp.model import Bools, matrix_form

from .frontier import Frontier
from .leaf import Visit

FIRST_WORK = 300_000  # of the enumeration: about 3 ms
ENUMERATIONS = 3  # before HiGHS takes over
FIRST_SECONDS = 1.5  # of HiGHS
GROWTH = 3.0
CHOICES_PER_ROUNDING = 1_000  # a larger proof waits until the leaf has had more roundings
QUICK = {"mip_allow_restart": False, "mip_heuristic_run_feasibility_jump": False}


def attempt_proof(visit: Visit) -> None:
    leaf, cutoff = visit.leaf, visit.cutoff()
    bound, reduced = visit.all.reduced_costs()
    if bound >= cutoff:
        return visit.prove(bound)
    # A share of a choice costs only a share of its reduced cost, so none can be ruled out.
    kept = bound + reduced * visit.whole < cutoff
    if (kept & visit.whole).sum() > visit.customers + CHOICES_PER_ROUNDING * (1 + leaf.roundings):
        leaf.next_proof = leaf.roundings + 1
        return None
    tries, leaf.proofs = leaf.proofs, leaf.proofs + 1
    if (frontier := leaf.frontier) is None:
        leaf.frontier = frontier = Frontier(len(kept))
    stuck = frontier.searches and frontier.lowest >= cutoff  # on rounding errors
    if not stuck and (tries < ENUMERATIONS or visit.job.options.method == "search"):
        return visit.prove(
            visit.all.enumerate(frontier, kept, FIRST_WORK * GROWTH ** min(tries, 4))
        )
    seconds = FIRST_SECONDS * GROWTH ** min(max(0, tries - ENUMERATIONS), 20)
    ended, found = _by_highs(visit, kept, seconds)
    visit.prove(min(found, cutoff))
    leaf.spent = ended
    return None


def _by_highs(visit: Visit, kept: Bools, seconds: float) -> tuple[bool, float]:
    job, choices = visit.job, (visit.all.customer[kept], visit.site[kept])
    matrix = matrix_form(job.formulation, True, choices, *visit.leaf.scope[:2])
    ending, found = job.run_highs(matrix, None, seconds, **QUICK)
    return ending not in ("stopped", "limited"), found
