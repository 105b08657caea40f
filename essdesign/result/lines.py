"""What the lines may carry, and what they lose."""

import numpy as np

from essdesign.case.plan import Schedule
from essdesign.case.steady import distinct_steps
from essdesign.case.types import Case, Floats


def most_flow_mw(case: Case, rating_mw: Floats) -> Floats:
    """By step and line: a rating by line, times the profile. It has one row where no profile varies."""
    profile = distinct_steps(case.lines.capacity_profile)
    return np.multiply(profile, rating_mw, out=np.zeros(profile.shape), where=profile > 0)


def lost_mw(case: Case, schedule: Schedule) -> Floats:
    """By step, on all lines together."""
    return schedule.flow_mw @ (1 - case.lines.efficiency)
