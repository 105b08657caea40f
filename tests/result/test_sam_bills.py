"""Seeded years of bills, against those of NREL's System Advisor Model, to the cent."""

import json
from collections import Counter

from essdesign.result.bills import ENERGY_PARTS
from tests.reference_sam_bills import RECORDED, SEEDS, apart, our_bills, random_meter


def test_the_bills_are_sam_s_to_the_cent_and_have_every_part(tmp_path):
    years_with = Counter()
    for seed, sams in zip(SEEDS, json.loads(RECORDED.read_text(encoding="utf-8"))["bills"], strict=True):
        kind, meter = random_meter(seed)
        ours = our_bills(meter, tmp_path)
        assert apart(meter, ours, sams) < 0.005, (seed, kind)
        parts = (*ENERGY_PARTS, "peak", "minimum", "sales", "surplus_mwh")
        years_with.update(part for part in parts if any(abs(row[part] or 0) > 0.01 for row in ours))
    assert min(years_with[part] for part in parts) >= 2, years_with
