"""Laws that choose each signal's stage, second by second."""
