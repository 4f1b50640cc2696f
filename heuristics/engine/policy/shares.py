"""Each source's share of the time, against a dive's one, and what moves it."""

LOSING = 0.12  # the least that a rival keeps of its share
LEAP = 0.003  # of the cost: no gain counts for more, or the first would never be forgotten
MEMORY = 0.88  # of what rivals have gained and spent, after each of their jobs

ASSIGN, ASSIGN_LARGE, ASSIGN_ROWS = 2.0, 0.3, 1.0

# The root's, until it can guide the dives and after; each usually, and where sites are scarce.
ROOT, CUTTING = (25.0, 12.0), (8.0, 3.0)
WAITING = 0.8  # of that: what it leaves there to a plan that keeps improving
HASTY_JOBS = 80  # after which nothing waits for that plan
BOUND = 3.0
BOUND_CLOSING = 4.0  # more, as the tree closes the gap and a proof comes within reach
BOUND_REGION = 0.3  # of the share, in a region: its plans matter more than its proof
BOUND_WIDE = 0.3  # of the share, where so many sites open that branching does next to nothing
BOUND_LEVEL = 0.2  # of the share, on a coarse level: its tree proves nothing
LONG_SEARCH = 1500  # jobs: a proof not finished by then is half as likely to be
LEAST_PATIENCE = 0.2  # of the bound's share, however long the search

DIVE_PRICED, DIVE_RIVAL = 15.0, 5.0  # where the root goes by rounds
DIVE_FAR = 20.0  # at first, while a large plan is far from the bound
DIVE_DRAFTING = 8.0  # less from this many open sites on, as dives get slow:
SLOW_SITES = 200

RELOCATE, RELOCATE_SUCCESS = 1.0, 20.0
RELOCATE_PATIENCE = 0.2, 20.0  # misses per open site that halve it: usually, and by rounds
RELOCATE_JOBS = 400, 30  # before it, as most small instances are proved by then; and with plants
RELOCATE_TIED = 10.0  # among ties, little else finds plans

SQUEEZE, SQUEEZE_PATIENCE = 30.0, 4  # the second is the sets without a plan that halve it
COVER, COVER_SECONDS = 30.0, 1.5  # the second limits its first run
COVER_JOBS = 100  # before it, where all must be served

POLISH, POLISH_SUCCESS = 0.3, 10.0  # the second times how often it has helped of late
POLISH_ANNEALED = 80.0  # an annealed plan gains far sooner from this than from re-solved regions

RESOLVE, RESOLVE_LARGE, RESOLVE_SUCCESS = 0.3, 5.0, 20.0
RESOLVE_DRAFTING = 1.0  # at least

RESUPPLY = 3.0

SWAP, DIVE_NEAREST = 15.0, 0.1
SWAP_PATIENCE = 1.2, 20.0  # misses that halve it: where the tree can bar pairs, and elsewhere

TILE, TILE_SUCCESS = 5.0, 20.0

LIFT, LIFT_BOUND, FINE_BOUND = 2.0, 4.0, 12.0  # from a coarse level: plans, multipliers, and steps
EXCHANGE = 20.0  # of a level's plans, among ranks
SPECIALIST = 2.0  # times the share, for a job that one rank does for all

GREEDY_SECONDS, GREEDY_JOBS = 0.25, 12  # after which a search without a plan takes a greedy one
JOB, JOB_PER_CUSTOMER = 2.0, 0.001  # seconds that a job may last, beyond the search so far

FIRST_LOOK = 3.0  # seconds before HiGHS is considered; each later look comes after twice as long
SET_LOOK = 2.0  # and before it gets a set; four times as long for each that it has failed on
STALLED = 0.97  # of the gap at the last look
