"""Private: Gurobi and HiGHS behind one small protocol."""
