"""Each feature, through each interface, at two sizes. runner.py has the method."""
