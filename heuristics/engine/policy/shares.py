"""Each source's share of the time, against a dive's one, and what moves it."""

ASSIGN, ASSIGN_LARGE = 1.5, 0.3

ROOT = 12.0  # on all pairs
BOUND = 3.0
BOUND_CLOSING = 4.0  # more, as the tree closes the gap and a proof comes within reach
LONG_SEARCH = 1500  # jobs: a proof not finished by then is half as likely to be
LEAST_PATIENCE = 0.2  # of the bound's share, however long the search

DIVE_FAR = 20.0  # at first, while a large plan is far from the bound
DIVE_DRAFTING = 8.0  # less from this many open sites on, as dives get slow:
SLOW_SITES = 200

RELOCATE, RELOCATE_SUCCESS = 1.0, 20.0
RELOCATE_TIED = 10.0  # among ties, little else finds plans
SQUEEZE, SQUEEZE_JOBS = 30.0, 30  # it waits so many jobs, while sites are easily spared

POLISH, POLISH_SUCCESS = 0.3, 10.0  # the second times how often it has helped of late
POLISH_ANNEALED = 80.0  # an annealed plan gains far sooner from this than from re-solved regions

RESOLVE, RESOLVE_LARGE, RESOLVE_SUCCESS = 0.3, 5.0, 20.0
RESOLVE_DRAFTING = 1.0  # at least

GREEDY_SECONDS, GREEDY_JOBS = 0.25, 12  # after which a search without a plan takes a greedy one
JOB, JOB_PER_CUSTOMER = 2.0, 0.001  # seconds that a job may last, beyond the search so far

FIRST_LOOK = 3.0  # seconds before HiGHS is considered; each later look comes after twice as long
STALLED = 0.97  # of the gap at the last look
