"""Why a train was held back: a chain of events, from a fault, a command or a fact of the plant to the braking.

Each question yields the chains that the events bear out, the best first. Nothing here has a default answer: where every
question comes up empty, the cause is not known, and that is a bug.
"""
