class T:
    caution = 1.5
    premium = 0.02
    scarce = 0.1
    shortage = 2.5
    level_caution = 0.0
    outlook_every = 7
    holding = 1e-3
    loose = 0.1
    halves = 1
