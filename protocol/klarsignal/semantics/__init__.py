"""What ETCS packets mean, in SI units. A figure that has to be rounded is rounded to the safe side."""
