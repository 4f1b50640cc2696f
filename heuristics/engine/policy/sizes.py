"""Every size at which the engine changes its way. The tests shrink them all, to reach each path."""

from dataclasses import dataclass


@dataclass
class Thresholds:
    # Pairs
    listed_pairs: int = 600_000  # an instance with more lists only each customer's nearest sites,
    listed_sites: int = 24  # at least so many of all sites,
    listed_open: int = 12  # and at least so many of a set's open ones
    core_pairs: int = 400_000  # that the ascent steps on then, or as many as these need:
    core_sites: int = 5  # for each that opens
    root_pairs: int = 40_000  # so it does at the root, if ties or counts make it slow
    ranked_pairs: int = 8_000_000  # in the lists on which a set is annealed, for the nearest site
    covered_pairs: int = 8_000_000  # likewise, on which one is squeezed
    stored_pairs: int = 30_000_000  # of costs that are neither stored nor plain distances
    mip_pairs: int = 120_000  # the most that HiGHS is given,
    mip_ruled_pairs: int = 50_000  # under rules,
    mip_set_pairs: int = 2000  # and of one set,
    mip_packed_pairs: int = 10_000  # or of one whose sites are `packed`,
    stubborn_jobs: int = 60  # whose proof has taken so many jobs
    path_pairs: int = 4_000_000  # beyond, prices come from Newton's method and not shortest paths,
    path_work: int = 400_000_000  # and beyond so many times the customers, if sites hold many

    # Customers
    many_customers: int = 2000  # from here on, a plan is improved by regions
    region_customers: int = 4000  # the most in a region,
    polished_customers: int = 1200  # and in one that is polished, unless it has the fewest sites

    merged_customers: int = 9000  # beyond, the search begins on groups of them:
    first_groups: int = 1200  # at least so many,
    first_site_groups: int = 40  # and if it can be, so many for each site that opens
    stalled_jobs: int = 100  # without a better plan, and as many again as before: a level ends
    finest: int = 1_500_000  # customers or groups: a search on more needs too much memory
    climbing_customers: int = 200_000  # beyond, their multipliers are the groups' and no better

    # Customers per open site
    fillable: int = 4  # from here on, a filling beats annealing
    splittable: int = 10  # splitting one hardly changes a site's worth
    blurrable: int = 12  # a soft minimum hides little
    tileable: int = 14  # up to here, they can be merged into few enough for tiles
    focusable: int = 15  # annealing may leave alone those far from a tie
    packed: int = 30  # a proof's beam overflows, and HiGHS's cuts do better

    # Sites
    flips: int = 700  # the most free ones that are each tried both ways
    rivals: int = 4  # free ones for each that opens, beyond which branches are on areas,
    few_free: int = 10  # as if so many more opened
    cut_sites: int = 24  # the most that open in the area of a cut
    scattered_sites: int = 10  # a dive may free some all over a set that has more
    region_sites: int = 20  # a plan with so many open is worth cutting into regions
    draft_sites: int = 30  # on fewer, a beam over all of them is quick enough to judge a set
    many_sites: int = 130  # as `many_customers`
    swept_sites: int = 300  # no beam over more has a chance

    linked_plants: int = 8  # if more must open, their capacities bound them better than zones do
    soft_rows: int = 8  # the most rules on the whole plan that local changes may break at a price

    # Districts
    district_sites: int = 28  # open ones, at most
    adjacent_sites: int = 40  # to each of them, which are candidates before the others
    district_groups: int = 600  # customers are merged into so many groups,
    site_groups: int = 50  # or so many for each open site
    doubtful_pairs: int = 120  # per site, beyond the best of each customer, when it is assigned
    district_pairs: int = 1_000_000  # of groups and candidates,
    district_reads: int = 30_000_000  # and of customers and candidates

    # Memory
    frontier_bytes: int = 200_000_000  # of open nodes, beyond which a tree is searched depth first,
    overfull_bytes: int = 300_000_000  # and a set's proof is given up
    cut_cells: int = 20_000_000  # of cuts and customers
    bottleneck_cells: int = 2_000_000  # of sites and the rows that a squeeze keeps
    waiting_sets: int = 2000  # in the pool


SIZES = Thresholds()
