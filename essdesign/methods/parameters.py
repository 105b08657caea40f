"""The decomposition's tuning constants. None of them can make a bound false or a plan wrong, only slow.

Some switch a device off, and ``python -m benchmarks.devices`` shows which cases then get worse.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    # Which way a program is solved, by its size.
    milp_nonzeros: int = 25_000  # up to here one MILP is quicker than the decomposition
    handover_nonzeros: int = 300_000  # up to here the MILP closes a gap that the decomposition leaves...
    billed_handover_nonzeros: int = 60_000  # ...or here under a whole bill, whose long rows slow it...
    handover_nodes: int = 10_000  # ...within so many nodes...
    handover_work: float = 3e7  # ...and nodes × nonzeros
    whole_nonzeros: int = 3_000_000  # up to here one linear program may hold every candidate, to mend a weak bound
    interior_nonzeros: int = 6000  # from here, and...
    interior_steps: int = 50  # ...from here, the interior point beats the simplex method...
    tied_peaks: int = 100  # ...unless ratchets tie more peaks than this together, for each column of a step
    shift_factor_lines: int = 10  # with fewer, flows are as quick with columns of their own
    connected_share: float = 0.25  # of the nodes: with more connections and nothing built, they are so too...
    clustered_lines: int = 300  # ...and up to so many lines, where for each of them...
    concert_share: float = 0.25  # ...more candidates than this are sized in concert

    # How the gap allowed is shared out.
    relaxation_share: float = 0.6  # for column generation; the rest is for making the plan whole
    refined_share: float = 0.2  # of its tolerances, where the whole plan then just misses the gap
    coarse: float = 0.1  # the precision of its rounds, and of a dispatch
    fine: float = 0.03  # of the programs that size a whole plan, and of pricing

    # Aggregation.
    fleet_sites: int = 3  # the fewest like stores that run as one
    dense_fleet: float = 0.2  # a fleet that builds less of its sites only stands in for sites still to be found
    typical_hours: float = 72  # the length of a typical stretch
    typical_share: float = 0.15  # of the steps
    typical_columns: float = 250_000  # in the first restricted master: with fewer, typical days save no time

    weeks_from: float = 4_000_000  # steps × (nodes + candidates): from here a long horizon is solved in parts...
    weeks_a_part: int = 4  # ...each of so many weeks...
    week_hours: float = 168  # ...of this length
    spread_cost: float = 0.02  # of the price of what their sizes differ by: about what it costs to agree on one
    given_weeks: float = 0.25  # of that figure, for a given plan, whose parts need not agree on any size
    overlap_hours: float = 48  # at each end of a part, where the sizes are given

    typical_years: int = 5  # in a row, for which one stands...
    typical_years_nonzeros: int = 1_000_000  # ...where the whole life's model has more than this...
    typical_years_share: float = 0.5  # ...and they are at most this share of its years
    years_passes: int = 16  # of adding a cut for every year
    trust_region: float = 0.2  # the share by which a size may move in one of them

    # Column generation.
    all_active: int = 8  # so many candidates are simply all in the active set
    entering: int = 10  # sites that enter in a round, or...
    growth: float = 0.4  # ...this share of those in use, or...
    most_entering: int = 40  # ...up to this many, while each still earns...
    distinct_excess: float = 0.02  # ...this share above its cost beside those that entered before it
    likeness: float = 0.25  # of the price differences between two sites, what one can earn beside the other
    stand_in_excess: float = 0.1  # a thin fleet leaves once no site earns this share above its cost
    discount: float = 0.25  # of the gap allowed: what may go on making stores seem cheaper...
    discount_candidates: int = 200  # ...among more candidates than this
    inexact: bool = True  # a round's interior point may miss its rows by a little
    early_precision: float = 1e-3  # of the spending: a round's precision while a site that is left out...
    early_excess: float = 0.05  # ...earns this share above its cost
    most_discount: float = 0.05  # of a store's cost
    idle_rounds: int = 2  # a site leaves the active set once it has been of no use in so many
    most_rounds: int = 60
    pricing_passes: int = 12  # of adding planes where the Benders master's plan lies
    kernel_sizes: tuple[float, ...] = (1.0, 0.45, 0.15, 0.001)  # of the largest, where the first planes touch...
    kernel_hours: tuple[float, ...] = (1.5, 3, 6, 12)  # ...or these durations, where the rating is a size
    kernel_chunk: int = 600_000  # asset-steps that are compiled at once...
    pricing_chunk: int = 60_000  # ...and that are solved as one linear program

    # The restricted master.
    keep_loading: float = 0.6  # a lazy constraint of which less is used is dropped
    shedding_price: float = 0.3  # of its cost: demand may go unserved only where the price has come so near
    slack_factor: float = 30  # how much dearer slack is made, where the best plan still uses it...
    slack_raises: int = 3  # ...and how often

    # Rounding.
    pooling_loss: float = 0.3  # of a site's fixed cost: where moving it can lose no more, it joins another site
    fixed_share: float = 0.03  # of a site's cost: a smaller fixed cost is not worth pooling for
    whole_sites: int = 6  # beside so many of its type, a part-built site is simply rounded
    slope_scaling_passes: int = 3
    closing_patience: int = 4  # sites in a row that are closed in vain
    sizing_passes: int = 6  # of dropping what is unused, and enforcing what is overloaded

    # Dispatch.
    window_columns: int = 4000
    window_hours: float = 24  # at least, where anything ties the steps together
    widest_columns: int = 150_000  # of a window that has taken in its neighbours
    window_run: int = 24  # windows that one core takes in a row, each from the last one's limits and basis
    crossover_price: float = 0.5  # price units: a column with a larger reduced cost is first held at its bound...
    crossover_rise: float = 0.1  # ...and the network's others may first rise by only this share
    window_binaries: int = 60  # with more pairs that run both ways, a window's directions are found by diving
    dispatch_loss: float = 0.3  # of the gap allowed: what a schedule may cost above its relaxation...
    thorough: bool = True  # ...before better directions are looked for
    margins: tuple[float, ...] = (1e-5, 5e-4)  # by which the sizes grow, where they fall short by a hair
    direction_passes: int = 4  # of the convex-concave procedure

    # Outer approximation.
    benders_sites: int = 150
    benders_nodes: int = 2000
    first_cuts: int = 6  # the latest that the restricted master has given
    benders_cuts: int = 60
    regions: int = 30  # a plan of up to so many sites gets a cut for the region of each
    sharpened_cuts: int = 4  # the highest, which get more planes in a pass
    branching_passes: int = 2
    benders_patience: int = 25  # open sets over which the gap must shrink by more than ``fine`` of itself

    # Falling tiers.
    monthly_work: tuple[float, ...] = (5e5, 3e8)  # nodes × nonzeros: to look for better decisions, and to prove none
    monthly_patience: int = 10  # decisions over which the gap must shrink by more than ``coarse`` of itself

    # Under a time limit.
    reserve_shares: tuple[float, float] = (0.1, 0.4)  # of the time left: when a plan is first put in reserve, and again


DEFAULTS = Parameters()
