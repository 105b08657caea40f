"""PyPSA networks, read by PyPSA itself and turned into a case that has the same optimum."""

CONSTANT = "PyPSA's objective constant"  # its name in reports, and the id of the tariff that the conversion gives it
